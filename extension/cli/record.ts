import { Option, type Command } from 'commander';
import { recordProgram, type ProgramOptions } from '../record/recording';
import { setting } from './arguments';
import { addRecordingOptions, recordInTerminal, seconds } from './recording';

type Flags = Omit<ProgramOptions, 'command' | 'settings'> & { set?: string[]; live?: boolean };

export function addRecordCommand(program: Command): void {
  const record = program
    .command('record')
    .description("record any program's pthread locks, and exit with its status")
    .usage('[options] -o <file> -- <command...>')
    .argument('<command...>', 'the program and its arguments')
    .option(
      '--lock <name>',
      'swap its mutexes and rwlocks for one of "lockscope locks", or a C file',
    )
    .option('--set <key=value>', 'a setting of that lock; may be repeated', setting)
    .passThroughOptions();
  addRecordingOptions(record)
    .option(
      '--contended-only',
      'keep only critical sections that waited, or made another thread wait',
    )
    .option('--flight-recorder <seconds>', 'keep only the last so many seconds', seconds)
    .addOption(
      new Option(
        '--live',
        'show the locks with the most waiting while it runs, as top does',
      ).conflicts('flightRecorder'),
    )
    .option('--no-stacks', 'record return addresses, but no call stacks')
    .option('--no-sampling', 'take no samples of what the threads are doing')
    .action((command: string[], { set, live, ...flags }: Flags) =>
      recordInTerminal((host) => recordProgram({ ...flags, command, settings: set }, host), live),
    );
}
