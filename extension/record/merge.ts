/** Adds a perf recording to the .locktrace of the same run. */
import { closeSync, openSync } from 'node:fs';
import { quote } from 'shell-quote';
import { UserError } from '../../core/errors';
import { HEADER_BYTES } from '../../core/import/locktrace/chunks';
import { readContents } from '../../core/import/locktrace/contents';
import { encodeJoined } from '../../core/import/locktrace/joined';
import { durationOf, type Trace } from '../../core/trace/trace';
import { loadTrace, sourceAt } from '../host/trace-file';
import { PartialTrace } from './partial-trace';

/** A copy of the stack takes 8 KB, so only the events whose stacks are shown get one. */
const EVENTS = [
  ...['sched:sched_switch', 'sched:sched_waking', 'lock:contention_end'].map(
    (event) => `${event}/call-graph=no/`,
  ),
  ...['lock:contention_begin', 'syscalls:sys_*_futex*'],
].join(',');
const BLOCK_BYTES = 1 << 20;

/** Returns how many of perf's events were those of the run's processes. */
export function merge(tracePath: string, perfPath: string, output: string): number {
  const own = loadTrace(tracePath);
  if (own.meta.format !== 'locktrace' || tracePath === '-')
    throw new UserError(`${tracePath} is no .locktrace file. Name that first, and then perf's.`);
  const ids = new Set(own.threads.flatMap(({ tid, pid }) => [tid, pid || tid]));
  const perf = loadTrace(perfPath, { processes: ids });
  if (!perf.meta.format.startsWith('perf'))
    throw new UserError(`${perfPath} is neither perf.data nor the text of perf script.`);
  const refuse = (cause: string): UserError =>
    new UserError(
      `${perfPath} ${cause} Record the two together:\n${recordingLine(own, tracePath)}`,
    );
  if (perf.meta.clock === undefined)
    throw refuse('does not name its clock, as "perf script --header" would.');
  if (perf.meta.clock !== 'monotonic')
    throw refuse(`is on the clock "${perf.meta.clock}", which cannot be matched with the trace's.`);
  if (perf.length === 0) throw refuse('has no lock or scheduler events.');

  const belongs = perf.threads.map(({ tid, pid }) => ids.has(tid) || ids.has(pid));
  const isOfRun = (event: number): boolean => belongs[perf.thread.get(event)];
  let count = 0;
  for (const thread of perf.thread) count += Number(belongs[thread]);
  const shift = Number(BigInt(perf.meta.epoch) - BigInt(own.meta.epoch));
  if (count === 0 || shift > durationOf(own) || shift + durationOf(perf) < 0)
    throw refuse("is of another run: it has no event of the trace's threads in the trace's time.");

  perf.meta.notes.unshift({
    level: 'info',
    label: 'perf',
    text: "The kernel's events come from a perf recording of the same run, on CLOCK_MONOTONIC.",
  });
  const descriptor = openSync(tracePath, 'r');
  let merged: PartialTrace | undefined;
  try {
    const source = sourceAt(descriptor);
    const { end, joined } = readContents(source);
    if (joined.length > 0) throw new UserError(`${tracePath} has the kernel's events already.`);
    merged = new PartialTrace(output, {});
    for (let at = HEADER_BYTES; at < end; at += BLOCK_BYTES)
      merged.append(source.read(at, Math.min(BLOCK_BYTES, end - at)));
    for (const chunk of encodeJoined(perf, isOfRun)) merged.append(chunk);
    merged.keep();
  } finally {
    merged?.close();
    closeSync(descriptor);
  }
  return count;
}

function recordingLine({ meta }: Trace, tracePath: string): string {
  const recording = meta.sample
    ? ['run', ...meta.command, '-o', tracePath]
    : ['record', '-o', tracePath, '--', ...meta.command];
  return `perf record -k monotonic --call-graph dwarf -m 16M --switch-events -e '${EVENTS}' -- lockscope ${quote(recording)}`;
}
