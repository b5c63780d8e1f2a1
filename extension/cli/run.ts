import type { Command } from 'commander';
import { DEFAULT_PCPUS, DEFAULT_SLICE_US, MAX_VCPUS, SLICE_US } from '../record/emulation';
import { recordSample, type SampleOptions } from '../record/recording';
import { setting, wholeNumber } from './arguments';
import { addMachineOptions, addRecordingOptions, recordInTerminal } from './recording';

type SampleFlags = Omit<SampleOptions, 'sample' | 'settings'> & { set?: string[] };

export function addSampleOptions(command: Command): Command {
  command
    .argument('<sample>', 'one of "lockscope samples"')
    .option('--lock <name>', 'one of "lockscope locks", or the C file of your own')
    .option('--threads <n>', 'how many threads take the lock', wholeNumber(1, 4096))
    .option('--ops <n>', 'operations for each thread', wholeNumber(1, 2 ** 31 - 1))
    .option('--set <key=value>', 'a setting of the lock or the sample; may be repeated', setting);
  return addRecordingOptions(command);
}

export function addRunCommand(program: Command): void {
  addMachineOptions(
    addSampleOptions(program.command('run').description('build and record a sample')),
  )
    .option('--hypervisor <plain|ecs|none>', 'run the threads as vCPUs of an emulated hypervisor')
    .option(
      '--pcpus <n>',
      `its physical CPUs (default: ${DEFAULT_PCPUS})`,
      wholeNumber(1, MAX_VCPUS),
    )
    .option(
      '--neighbours <n>',
      "the second guest's vCPUs (default: as many as threads)",
      wholeNumber(0, MAX_VCPUS),
    )
    .option(
      '--slice-us <n>',
      `its time slice (default: ${DEFAULT_SLICE_US})`,
      wholeNumber(SLICE_US.least, SLICE_US.most),
    )
    .option('--no-pay-back', 'let an enlightened guest keep its extra slices')
    .action((sample: string, { set, ...flags }: SampleFlags) =>
      recordInTerminal((host) => recordSample({ ...flags, sample, settings: set }, host)),
    );
}
