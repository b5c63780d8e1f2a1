import { InvalidArgumentError, type Command } from 'commander';
import { CLOCKED_SAMPLES } from '../../core/catalog';
import { bench } from '../bench/bench';
import { MAX_BENCH_THREADS } from '../bench/plan';
import { time, wholeNumber } from './arguments';
import { addResultsOptions, resultsInTerminal, type ResultsFlags } from './results';

const HOUR_MS = 3_600_000;

interface Flags extends ResultsFlags {
  samples?: string[];
  threads?: number[];
  duration?: number;
  factors: boolean;
}

export function addBenchCommand(program: Command): void {
  const command = program
    .command('bench')
    .description('sweep thread counts over the locks, with tracing compiled out');
  addResultsOptions(command)
    .option(
      '--samples <list>',
      `in place of locks, these under both clocks: ${CLOCKED_SAMPLES.join(',')}, or all`,
      (list) => list.split(','),
    )
    .option('--threads <list>', 'such as 1,2,4; up to four times the CPUs by default', (list) =>
      list.split(',').map(wholeNumber(1, MAX_BENCH_THREADS)),
    )
    .option(
      '--duration <time>',
      'of each run (default: 200ms, or 10ms of simulated time)',
      milliseconds,
    )
    .option('--no-factors', 'leave the factor analyses and the sweeps of the boundary out')
    .action((flags: Flags) =>
      resultsInTerminal('bench', flags, (output, host) =>
        bench({ ...flags, settings: flags.set, durationMs: flags.duration, output }, host),
      ),
    );
}

function milliseconds(text: string): number {
  const ms = Math.round(time(text) / 1e6);
  if (ms >= 1 && ms <= HOUR_MS) return ms;
  throw new InvalidArgumentError('It must be from 1ms to 3600s.');
}
