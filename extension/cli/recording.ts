/** What `run` and `record` share: their limits, and a terminal as the recording's host. */
import { isatty } from 'node:tty';
import { InvalidArgumentError, type Command } from 'commander';
import { quote } from 'shell-quote';
import type { Recording, RecordingHost } from '../record/options';
import { MOST_SEED } from '../simulator/machine-file';
import { wholeNumber } from './arguments';
import { inheritedDescriptors } from './inherited-descriptors';
import { cacheDir } from '../host/cache-dir';
import { LiveScreen } from './live-screen';
import { installRoot } from './install-root';

const STDERR = 2;
export const INTERRUPTED = 130;
const SMALLEST_TRACE = 256 << 10;
const MAX_SECONDS = 1e9;

export function seconds(text: string): number {
  const value = /^(\d+\.?\d*|\.\d+)s?$/.test(text) ? parseFloat(text) : NaN;
  if (value > 0 && value <= MAX_SECONDS) return value;
  throw new InvalidArgumentError('It must be a number of seconds above 0.');
}

export function size(text: string): number {
  const match = /^(\d+\.?\d*) ?(?:([kmg])i?)?b?$/i.exec(text);
  const bytes = match
    ? Number(match[1]) * 1024 ** ' kmg'.indexOf(match[2]?.toLowerCase() ?? ' ')
    : NaN;
  if (bytes >= SMALLEST_TRACE && bytes <= Number.MAX_SAFE_INTEGER) return Math.floor(bytes);
  throw new InvalidArgumentError('It must be a size of 256K or more, such as 500M or 2G.');
}

export function addCollectorOptions(command: Command): Command {
  return command
    .option('--sudo', 'run the eBPF collector, and nothing else, through sudo')
    .option('--usdt <file>', "also collect the lock library's probe in this executable or library");
}

export function addMachineOptions(command: Command): Command {
  return command
    .option('--machine <shape|file>', 'simulate sockets x cores, such as 8x28, or a JSON file')
    .option(
      '--seed <n>',
      'decides when the simulated threads start (default: 1)',
      wholeNumber(0, MOST_SEED),
    );
}

export function addRecordingOptions(command: Command): Command {
  command
    .requiredOption('-o, --output <file>', 'where to write the trace')
    .option('--sockets <n>', 'assign threads to so many virtual sockets', wholeNumber(1, 1024))
    .option('--timeout <seconds>', 'end the program after so long, and exit with 124', seconds)
    .option('--stop-on-hang', 'end it as soon as it is in a deadlock or a hang, and exit with 124')
    .option('--max-size <size>', 'end the recording at this size, such as 500M', size)
    .option(
      '--max-stall <ms>',
      'how long a thread with a full ring waits before it drops events (default: 2000)',
      wholeNumber(0, 3_600_000),
    )
    .option('--ebpf', "add futex waits, the kernel's locks and who took each CPU");
  return addCollectorOptions(command);
}

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** The first Ctrl-C goes to the program. A second one, or SIGTERM, ends it. The trace is kept. */
export function obeySignals(): {
  cancel: AbortController;
  stop: AbortController;
  host: Pick<RecordingHost, 'cancel' | 'stop' | 'interrupt' | 'onStart'>;
} {
  const [cancel, stop, interrupt] = [1, 2, 3].map(() => new AbortController());
  let started = false;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (!started) cancel.abort();
    else if (signal === 'SIGINT' && !interrupt.signal.aborted) interrupt.abort();
    else stop.abort();
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, onSignal);
  const signals = { cancel: cancel.signal, stop: stop.signal, interrupt: interrupt.signal };
  return { cancel, stop, host: { ...signals, onStart: () => (started = true) } };
}

export async function recordInTerminal(
  record: (host: RecordingHost) => Promise<Recording>,
  isLive = false,
): Promise<void> {
  const { cancel, host } = obeySignals();
  const live = isLive ? new LiveScreen(process.stderr) : undefined;
  const say = (message: string): void => console.error(`lockscope: ${message}`);
  try {
    const { output, exitStatus, warnings } = await record({
      root: installRoot(),
      cacheDir: cacheDir(),
      descriptors: inheritedDescriptors(),
      ...host,
      live,
      onProgress: (message) => isatty(STDERR) && say(`${message}…`),
    }).finally(() => live?.clear());
    for (const warning of warnings) say(warning);
    if (isatty(STDERR)) say(`Next: ${quote(['lockscope', 'view', output])}`);
    process.exitCode = exitStatus;
  } catch (error) {
    if (!cancel.signal.aborted) throw error;
    process.exitCode = INTERRUPTED;
  }
}
