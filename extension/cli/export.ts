import { Option, type Command } from 'commander';
import { EXPORT_FORMATS, type ExportFormat } from '../host/export-formats';
import { exported, refuseToOverwrite, writeWhole } from '../host/export-trace';
import { loadTrace } from '../host/trace-file';
import { print } from './output';

export function addExportCommand(program: Command): void {
  const format = new Option('--format <format>', 'what to write').choices(
    Object.keys(EXPORT_FORMATS),
  );
  program
    .command('export')
    .description('write a trace in another format')
    .argument('<file>', 'a trace, or - for the standard input')
    .addOption(format.makeOptionMandatory())
    .requiredOption('-o, --output <file>', 'where to write it, or - for the standard output')
    .action(async (file: string, options: { format: ExportFormat; output: string }) => {
      const pieces = exported(loadTrace(file), options.format);
      if (options.output === '-') return print(pieces);
      refuseToOverwrite(file, options.output);
      writeWhole(options.output, pieces);
    });
}
