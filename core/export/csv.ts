/** One row for each critical section, in the order of acquisition. */
import { sectionsInOrder } from '../analysis/sections-in-order';
import { printable } from '../report/terminal';
import { threadName } from '../trace/names';
import { Flag, NONE } from '../trace/schema';
import { userFrame } from '../trace/tables';
import type { Progress } from '../trace/source';
import { stampOf, type Trace } from '../trace/trace';

const COLUMNS = [
  ...['lock', 'lock_id', 'kind', 'tid', 'thread', 'run_by_tid', 'mode', 'contended'],
  ...['request_ns', 'acquire_ns', 'release_ns', 'wait_ns', 'hold_ns', 'blame_ns'],
  ...['cpu', 'socket', 'file', 'line', 'function'],
];

const LOCKS_KEPT = 4096;

/** A spreadsheet would run a cell that begins with one of these. An apostrophe keeps it text. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

/** A terminal would act on a control character, so only tabs and line feeds stay as they are. */
export function csvCell(raw: string): string {
  const text = raw.replace(/[^\t\n]+/g, printable);
  const safe = FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function* csvRows(trace: Trace, progress?: Progress): Generator<string> {
  const cellsOfLock = (lock: number): string => {
    const { name, id, kind } = trace.locks[lock];
    return [name, id, kind].map(csvCell).join();
  };
  const locks: (string | undefined)[] = [];
  const threads = trace.threads.map(
    ({ tid }, thread) => `${tid},${csvCell(threadName(trace, thread))}`,
  );
  const sites = trace.sites
    .map(userFrame)
    .map((at) => `${csvCell(at.file)},${at.line || ''},${csvCell(at.function)}`);
  const known = (value: number): number | string => (value === NONE ? '' : value);
  const timeOf = (event: number): number | string => (event === NONE ? '' : stampOf(trace, event));

  const { machine } = trace.meta;
  const simulated = machine ? [`${machine.sockets}x${machine.cores}`] : [];
  yield `${[...COLUMNS, ...simulated.map(() => 'simulated')].join()}\n`;
  for (const { acquire: event, request, release, site, ...times } of sectionsInOrder(trace)) {
    progress?.(event / trace.length);
    const lock = trace.lock.get(event);
    const cells = [
      lock < LOCKS_KEPT ? (locks[lock] ??= cellsOfLock(lock)) : cellsOfLock(lock),
      threads[trace.thread.get(event)],
      trace.threads[trace.by.get(event)].tid,
      trace.flags.get(event) & Flag.Read ? 'read' : 'write',
      trace.flags.get(event) & Flag.Contended ? 1 : 0,
      ...[request, event, release].map(timeOf),
      times.waitNs,
      times.holdNs,
      Math.round(times.blameNs),
      known(trace.cpu.get(event)),
      known(trace.socket.get(event)),
      site === NONE ? ',,' : sites[site],
      ...simulated,
    ];
    yield `${cells.join()}\n`;
  }
}
