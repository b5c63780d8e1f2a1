/** One recording from start to end, the same for a sample and for any other program. */
import { basename } from 'node:path';
import { UserError } from '../../core/errors';
import { encodeChunk, encodeJsonChunk } from '../../core/import/locktrace/chunks';
import type { Facts } from '../../core/import/locktrace/facts';
import { encodeJoined } from '../../core/import/locktrace/joined';
import { cutNote } from '../../core/import/locktrace/notes';
import { swapNotes } from '../../core/import/locktrace/swap-notes';
import type { Note } from '../../core/trace/tables';
import { startLive } from '../live/start';
import { Witness } from '../picture/witness';
import { StackDefinitions } from '../stacks/stack-definitions';
import { symbolize } from '../stacks/symbolize';
import { Collector, warningsOf } from './ebpf/collector';
import type { Recording, RecordingHost, RecordingOptions } from './options';
import { PartialTrace } from './partial-trace';
import { errorText, RecorderDied, runRecorder, type RecorderCall, type Summary } from './recorder';
import { SampleLog, samplingNotes } from './sampling/sample-log';
import { StealMeter } from './steal-time';

export const TIMED_OUT = 124;
const AT_SIZE_LIMIT = -1;

export interface Capture extends RecorderCall {
  command: readonly string[];
  facts: Facts;
  /** Samples what the threads are doing. */
  sampling?: boolean;
  /** Says why the run may have shown less than the user expects. */
  explain?: (summary: Summary) => Note[];
  /** Runs a recorder with these options on another machine, and appends its chunks to `path`. */
  elsewhere?: (path: string, args: string[]) => Promise<Summary>;
}

export async function capture(
  run: Capture,
  options: RecordingOptions,
  host: RecordingHost,
): Promise<Recording> {
  const [program] = run.command;
  const trace = new PartialTrace(options.output, { ...run.facts, virtualSockets: options.sockets });
  let keepPartial = false;
  let meter: StealMeter | undefined;
  let collector: Collector | undefined;
  let endLive: (() => void) | undefined;
  const stacks = new StackDefinitions();
  const windowNs = (run.facts.flightRecorderSeconds ?? Infinity) * 1e9;
  const samples = run.sampling ? new SampleLog(stacks, windowNs) : undefined;
  // An emulated guest's threads wait for their vCPUs, and a real one's are out of sight.
  const isVirtual = run.elsewhere ?? run.facts.hypervisor;
  const witness = isVirtual ? undefined : new Witness(trace.path, options, host);
  try {
    if (options.ebpf) collector = await Collector.prepare(trace.path, options, host);
    else if (options.sudo || options.usdt) throw new UserError('--sudo and --usdt need --ebpf.');
    host.cancel?.throwIfAborted();
    host.onStart?.();
    host.onProgress?.(`Recording ${basename(program)}`);
    const settings = [...limitsOf(options), ...run.args];
    const args = [`--output=${trace.path}`, ...settings, '--', ...run.command];
    const beforeStart =
      collector && ((pid: number) => collector?.start([pid]) ?? Promise.resolve());
    meter = run.elsewhere ? undefined : new StealMeter();
    // A flight recorder writes nothing before its end.
    if (!isVirtual && windowNs === Infinity) endLive = startLive(trace.path, program, host);
    const summary = await (run.elsewhere?.(trace.path, settings) ??
      runRecorder(
        {
          ...run,
          args,
          beforeStart,
          onSamples: samples?.add.bind(samples),
          watch: witness?.watch,
          hang: witness?.hang,
        },
        host,
      ));
    meter?.stop();
    endLive?.();
    if (summary.execError)
      throw new UserError(`Cannot run ${program}: ${errorText(summary.execError)}.`);

    host.onProgress?.('Resolving source lines');
    const [last, kernel] = await Promise.all([
      witness?.finish(summary, !!run.facts.sample),
      collector?.finish(),
    ]);
    const contents = trace.contents();
    const unwound = stacks.payload();
    contents.definitions.addChunk(unwound);
    const locate = (name: string): string | undefined =>
      name === basename(program) ? program : undefined;
    const { files, lacksTool } = await symbolize(
      contents.definitions,
      locate,
      host.cancel,
      samples?.variables(),
    );
    const notes = [
      ...(run.explain?.(summary) ?? []),
      ...(lacksTool ? [NO_SYMBOLIZER] : []),
      ...samplingNotes(summary),
      ...(last?.notes ?? []),
    ];
    const exitStatus = summary.timedOut || witness?.hang.aborted ? TIMED_OUT : summary.exitStatus;
    const { ringlessEvents, lostSwitches } = summary;
    const keptFromNs = windowStart(contents.facts, summary);
    const steal = meter?.since(BigInt(contents.facts.startNs ?? 0));
    const { cut } = trace.complete(
      contents,
      [
        ...files.map((symbols) => encodeJsonChunk('SYMB', symbols)),
        ...(unwound.length > 0 ? [encodeChunk('DEFS', unwound)] : []),
        ...(samples?.chunks(summary) ?? []),
        ...(last?.chunks ?? []),
        ...(kernel ? encodeJoined(kernel) : []),
      ],
      { exitStatus, cut: cutOf(summary), keptFromNs, ringlessEvents, lostSwitches, notes, steal },
      options.maxSize,
    );
    const warnings = [
      ...[...notes, ...swapNotes(run.facts, contents.definitions)].filter(
        ({ level }) => level === 'warning',
      ),
      ...warningsOf(kernel),
      ...(cut === undefined ? [] : [cutNote(cut)]),
    ].map(({ text }) => text);
    warnings.push(...(last?.warnings ?? []));
    if (summary.dropped || lostSwitches > 0) warnings.push(LOSS);
    return { output: trace.output, exitStatus, warnings };
  } catch (error) {
    if (!(error instanceof RecorderDied) || trace.contents().records.length === 0) throw error;
    keepPartial = true;
    throw new UserError(`${error.message} What it had written is in ${trace.path}.`);
  } finally {
    meter?.stop();
    endLive?.();
    witness?.watch.close();
    samples?.close();
    collector?.close();
    trace.close(keepPartial);
  }
}

const LOSS = 'The recorder fell behind, and events were lost. The trace shows where and how many.';

export const NO_SYMBOLIZER: Note = {
  level: 'warning',
  label: 'no source lines',
  text: 'Source lines are missing, because addr2line is not on the PATH. Install binutils and record again.',
};

function limitsOf({ sockets, timeout, maxSize, maxStall }: RecordingOptions): string[] {
  const values = {
    sockets,
    'timeout-ms': timeout && timeout * 1000,
    'max-size': maxSize,
    'max-stall-ms': maxStall,
  };
  const limits = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}=${Math.ceil(value)}`],
  );
  return process.env.LOCKSCOPE_CLOCK === 'monotonic' ? [...limits, '--monotonic'] : limits;
}

export function cutOf({
  writeError,
  runningThreads,
}: Pick<Summary, 'writeError' | 'runningThreads'>): string | undefined {
  if (writeError) return writeError === AT_SIZE_LIMIT ? 'max-size' : errorText(writeError);
  return runningThreads > 0 ? 'outlived' : undefined;
}

/** `undefined` unless a flight recorder's run was longer than what it kept. */
function windowStart(facts: Facts, { endNs, forgottenUntilNs }: Summary): string | undefined {
  if (!facts.flightRecorderSeconds) return undefined;
  const byTime = BigInt(endNs) - BigInt(Math.round(facts.flightRecorderSeconds * 1e9));
  const start = byTime > BigInt(forgottenUntilNs) ? byTime : BigInt(forgottenUntilNs);
  return start > BigInt(facts.startNs ?? 0) ? String(start) : undefined;
}
