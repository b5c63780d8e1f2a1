import type { Command } from 'commander';
import { recordSample, type SampleOptions } from '../record/recording';
import { setting, wholeNumber } from './arguments';
import { addRecordingOptions, recordInTerminal } from './recording';

type Flags = Omit<SampleOptions, 'sample' | 'settings'> & { set?: string[] };

export function addRunCommand(program: Command): void {
  const command = program
    .command('run')
    .description('build and record a sample')
    .argument('<sample>', 'one of "lockscope samples"')
    .option('--lock <name>', 'one of "lockscope locks"')
    .option('--threads <n>', 'how many threads take the lock', wholeNumber(1, 4096))
    .option('--ops <n>', 'operations for each thread', wholeNumber(1, 2 ** 31 - 1))
    .option('--set <key=value>', 'a setting of the lock or the sample; may be repeated', setting);
  addRecordingOptions(command).action((sample: string, { set, ...flags }: Flags) =>
    recordInTerminal((host) => recordSample({ ...flags, sample, settings: set }, host)),
  );
}
