import type { Command } from 'commander';
import { recordProgram, type ProgramOptions } from '../record/recording';
import { addRecordingOptions, recordInTerminal, seconds } from './recording';

export function addRecordCommand(program: Command): void {
  const record = program
    .command('record')
    .description("record any program's pthread locks, and exit with its status")
    .usage('[options] -o <file> -- <command...>')
    .argument('<command...>', 'the program and its arguments')
    .passThroughOptions();
  addRecordingOptions(record)
    .option('--contended-only', 'keep only sections that waited, or made another thread wait')
    .option('--flight-recorder <seconds>', 'keep only the last so many seconds', seconds)
    .option('--no-stacks', 'record return addresses, but no call stacks')
    .action((command: string[], flags: Omit<ProgramOptions, 'command'>) =>
      recordInTerminal((host) => recordProgram({ ...flags, command }, host)),
    );
}
