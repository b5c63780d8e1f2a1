#!/usr/bin/env node
/** The `lockscope` command. It exits with 0 if all is fine, 1 if a check failed, 2 on bad input. */
import { Command, CommanderError } from 'commander';
import { UserError } from '../../core/errors';
import { keepHeapLean } from '../host/lean-heap';
import { version } from '../../package.json';
import { addAttachCommand } from './attach';
import { addBenchCommand } from './bench';
import { addCalibrateCommand } from './calibrate';
import { addCatalogCommands } from './catalog';
import { addCheckCommand } from './check';
import { addCompareCommand } from './compare';
import { addDapCommand } from './dap';
import { addDoctorCommand } from './doctor';
import { addEventsCommand } from './events';
import { addExploreCommand } from './explore';
import { addExportCommand } from './export';
import { groupHelp } from './help';
import { addLessonsCommand } from './lessons';
import { addMergeCommand } from './merge';
import { addPapersCommand } from './papers';
import { addRecordCommand } from './record';
import { addReportCommand } from './report';
import { addRunCommand } from './run';
import { addViewCommand } from './view';
import { addVmCommand } from './vm';

const BAD_INPUT = 2;

const program = new Command('lockscope')
  .description('Record, explain and animate locks.')
  .version(version)
  .enablePositionalOptions()
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride();

addRunCommand(program);
addVmCommand(program);
addRecordCommand(program);
addAttachCommand(program);
addMergeCommand(program);
addExploreCommand(program);
addCompareCommand(program);
addBenchCommand(program);
addCalibrateCommand(program);
addPapersCommand(program);
addReportCommand(program);
addCheckCommand(program);
addEventsCommand(program);
addExportCommand(program);
addViewCommand(program);
addLessonsCommand(program);
addDapCommand(program);
addDoctorCommand(program);
addCatalogCommands(program);
groupHelp(program);

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough.
  if (error.code === 'EPIPE') process.exit();
  console.error(`lockscope: cannot write the output: ${error.message}`);
  process.exit(BAD_INPUT);
});

keepHeapLean();
program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
    return;
  }
  console.error('lockscope:', error instanceof UserError ? error.message : error);
  process.exitCode = BAD_INPUT;
});
