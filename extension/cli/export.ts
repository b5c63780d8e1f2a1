import { Option, type Command } from 'commander';
import { UserError } from '../../core/errors';
import type { Progress } from '../../core/trace/source';
import type { FlameView } from '../../core/protocol';
import type { Pieces } from '../host/blocks';
import { EXPORT_FORMATS, type ExportFormat } from '../host/export-formats';
import { exported, refuseToOverwrite, writeGradually } from '../host/export-trace';
import {
  findLesson,
  lessonPage,
  missingChapters,
  openLesson,
  recordingPaths,
} from '../host/lesson-file';
import { openInput, timeUnitOption, warn, type InputFlags } from './input';
import { installRoot } from './install-root';
import { print } from './output';
import { percentage } from './progress';
import { INTERRUPTED, obeySignals } from './recording';

interface Flags extends InputFlags {
  format: ExportFormat;
  output: string;
  stacks?: FlameView;
}

export function addExportCommand(program: Command): void {
  const format = new Option('--format <format>', 'what to write').choices(
    Object.keys(EXPORT_FORMATS),
  );
  program
    .command('export')
    .description('write a trace in another format, or a lesson as html')
    .argument('<file>', 'a trace, a lesson, or - for the standard input')
    .addOption(format.makeOptionMandatory())
    .requiredOption('-o, --output <file>', 'where to write it, or - for the standard output')
    .addOption(
      new Option(
        '--stacks <whose>',
        'for folded and pprof; idle is for conditions, semaphores and joins (default: holders)',
      ).choices(['holders', 'waiters', 'idle']),
    )
    .addOption(timeUnitOption())
    .action(async (file: string, options: Flags) => {
      const progress = options.output === '-' ? undefined : percentage('Exporting');
      const { pieces, inputs } = convert(file, options, progress);
      if (options.output === '-') return print(pieces);
      for (const input of inputs) refuseToOverwrite(input, options.output);
      const { cancel } = obeySignals();
      await writeGradually(options.output, pieces, cancel.signal).finally(() => progress?.(1));
      if (cancel.signal.aborted) process.exitCode = INTERRUPTED;
    });
}

function convert(
  file: string,
  flags: Flags,
  progress?: Progress,
): { pieces: Pieces; inputs: string[] } {
  const { format, stacks } = flags;
  if (stacks && format !== 'folded' && format !== 'pprof')
    throw new UserError('--stacks is for the formats folded and pprof.');
  const root = installRoot();
  const path = findLesson(file, root);
  if (!path)
    return {
      pieces: exported(openInput(file, flags), format, root, { view: stacks, progress }),
      inputs: [file],
    };
  if (format !== 'html') throw new UserError('A lesson can be exported only as html.');
  const lesson = openLesson(path, root);
  warn([...lesson.warnings, ...missingChapters(lesson.staged)]);
  return { pieces: [lessonPage(lesson, root)], inputs: [path, ...recordingPaths(lesson)] };
}
