import type { Command } from 'commander';
import { quote } from 'shell-quote';
import { printable } from '../../core/report/terminal';
import { formatCount } from '../../core/units';
import { DEFAULT_SCHEDULES, explore, MOST_OPS } from '../explore/explore';
import type { ExploreOptions } from '../explore/explore';
import { MOST_THREADS } from '../explore/scenarios';
import { summaryOf } from '../explore/summary';
import { MOST_SEED } from '../simulator/machine-file';
import { setting, wholeNumber } from './arguments';
import { installRoot } from './install-root';
import { printLines } from './output';
import { progressLine } from './progress';
import { cacheDir } from '../host/cache-dir';
import { INTERRUPTED, obeySignals } from './recording';

type ExploreFlags = Omit<ExploreOptions, 'sample' | 'settings'> & { set?: string[] };

export function addExploreCommand(program: Command): void {
  program
    .command('explore')
    .description('search for a schedule that breaks a lock')
    .argument('<sample>', 'one of "lockscope samples"')
    .option('--lock <name>', 'one of "lockscope locks", or the C file of your own')
    .option(
      '--schedules <n>',
      `how many to run (default: ${formatCount(DEFAULT_SCHEDULES)})`,
      wholeNumber(1),
    )
    .option('--seed <n>', 'decides the random ones (default: 1)', wholeNumber(0, MOST_SEED))
    .option('--threads <n>', 'only so many threads (default: 2 to 8)', wholeNumber(1, MOST_THREADS))
    .option('--ops <n>', 'only so many operations each (default: 1 to 4)', wholeNumber(1, MOST_OPS))
    .option('--sockets <n>', 'only so many sockets (default: 1 to 3)', wholeNumber(1, MOST_THREADS))
    .option('--set <key=value>', 'a setting that is not to vary; may be repeated', setting)
    .requiredOption('-o, --output <file>', 'where to write the trace of a fault')
    .action(async (sample: string, { set, ...flags }: ExploreFlags) => {
      const { cancel, host } = obeySignals();
      const progress = progressLine();
      try {
        const exploration = await explore(
          { ...flags, sample, settings: set },
          { root: installRoot(), cacheDir: cacheDir(), ...host, onProgress: progress.show },
        ).finally(progress.clear);
        await printLines(summaryOf(exploration).map(printable));
        if (exploration.found)
          console.error(`lockscope: Next: ${quote(['lockscope', 'view', flags.output])}`);
        const isStopped = exploration.endedEarly === 'stopped';
        process.exitCode = exploration.found ? 1 : isStopped ? INTERRUPTED : 0;
      } catch (error) {
        if (!cancel.signal.aborted) throw error;
        process.exitCode = INTERRUPTED;
      }
    });
}
