import type { Command } from 'commander';
import { plural } from '../../core/units';
import { refuseToOverwrite } from '../host/export-trace';
import { merge } from '../record/merge';

export function addMergeCommand(program: Command): void {
  program
    .command('merge')
    .description('add a perf recording to the trace of the same run')
    .argument('<trace>', 'a .locktrace')
    .argument('<perf>', 'perf.data, or the text of perf script --header')
    .requiredOption('-o, --output <file>', 'where to write the two together')
    .action((trace: string, perf: string, { output }: { output: string }) => {
      refuseToOverwrite(perf, output);
      console.error(`lockscope: Added ${plural(merge(trace, perf, output), 'event')}.`);
    });
}
