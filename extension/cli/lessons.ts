import type { Command } from 'commander';
import { UserError } from '../../core/errors';
import { LESSON_SUFFIX } from '../../core/lessons/format';
import { plainText as plain } from '../../core/lessons/text';
import type { StagedLesson } from '../../core/protocol';
import { printable, table } from '../../core/report/terminal';
import { settingsOf } from '../../core/trace/tables';
import { course, findLesson, openLesson, readLesson } from '../host/lesson-file';
import { recordLesson, USUAL_ATTEMPTS } from '../record/lesson';
import { setting, wholeNumber } from './arguments';
import { warn } from './input';
import { installRoot } from './install-root';
import { printLines } from './output';
import { recordInTerminal } from './recording';

const LESSON = `one of "lockscope lessons", or a ${LESSON_SUFFIX} file`;

interface RecordFlags {
  threads?: number;
  sockets?: number;
  ops?: number;
  set?: string[];
  attempts?: number;
  output?: string;
}

export function addLessonsCommand(program: Command): void {
  const lessons = program
    .command('lessons')
    .description('list, read and record lessons; "view" and "export" take one too');
  lessons
    .command('list', { isDefault: true })
    .description('list the course')
    .action(() => {
      const rows = Array.from(course(installRoot()), ([name, path]) => [
        name,
        readLesson(path, installRoot()).lesson.title,
      ]);
      return printLines(table(rows, [0, 1]));
    });
  lessons
    .command('notes')
    .description("print a lesson's text and answers; exit with 1 if a chapter has no moment")
    .argument('<lesson>', LESSON)
    .action((given: string) => {
      const { staged, warnings } = openLesson(pathOf(given), installRoot());
      warn(warnings);
      if (staged.chapters.some((chapter) => 'missing' in chapter)) process.exitCode = 1;
      return printLines(notesOf(staged).flatMap((text) => text.split('\n').map(printable)));
    });
  lessons
    .command('record')
    .description('record lessons afresh; exit with 1 if a chapter finds no moment')
    .argument('<lesson...>', LESSON)
    .option('-o, --output <folder>', "where a copy goes; without it, a file's own are replaced")
    .option('--threads <n>', 'how many threads each run has', wholeNumber(1, 1024))
    .option('--sockets <n>', 'how many virtual sockets', wholeNumber(1, 1024))
    .option('--ops <n>', 'operations for each thread', wholeNumber(1, 1e6))
    .option('--set <key=value>', 'a setting, such as batchLimit=4; may be repeated', setting)
    .option('--attempts <n>', `at most (default: ${USUAL_ATTEMPTS})`, wholeNumber(1, 1000))
    .action(record);
}

function pathOf(given: string): string {
  const path = findLesson(given, installRoot()) ?? course(installRoot()).get(given);
  if (path) return path;
  const names = [...course(installRoot()).keys()].join(', ');
  throw new UserError(
    `There is no lesson "${given}". Name a ${LESSON_SUFFIX} file, or one of: ${names}.`,
  );
}

async function record(given: string[], flags: RecordFlags): Promise<void> {
  const { output: folder, attempts, set, ...counts } = flags;
  const files = given.map((one) => readLesson(pathOf(one), installRoot()));
  warn(files.flatMap(({ warnings }) => warnings));
  const changesAny = set !== undefined || Object.keys(counts).length > 0;
  if (!folder && (changesAny || files.some(({ path }, i) => path !== given[i]))) {
    throw new UserError('Name a folder for the new copy with -o.');
  }
  const changes = { ...counts, settings: settingsOf((set ?? []).join(' ')) };
  await recordInTerminal(async (host) => {
    const all = { output: '', exitStatus: 0, warnings: [] };
    // Ctrl-C ends the whole series, and keeps nothing of the lesson under way.
    const cancellable = { ...host, onStart: undefined };
    for (const file of files) {
      const { output, exitStatus, warnings } = await recordLesson(
        file,
        { folder, changes, attempts },
        cancellable,
      );
      console.log(output);
      for (const warning of warnings) console.error(`lockscope: ${warning}`);
      Object.assign(all, { output, exitStatus: Math.max(all.exitStatus, exitStatus) });
    }
    return all;
  });
}

function notesOf({ title, summary, chapters }: StagedLesson): string[] {
  const lines = chapters.flatMap((chapter, i) => {
    const heading = `${i + 1}. ${chapter.title}`;
    if ('missing' in chapter)
      return ['', heading, `The run has no moment for it. In ${chapter.missing}`];
    const { text, path, question } = chapter;
    return [
      '',
      chapter.panes.length > 0 ? `${heading} (event ${path.at(-1)?.join(' and ')})` : heading,
      plain(text),
      ...(question
        ? [
            `Question: ${plain(question.ask)} [${question.choices.join(' | ')}]`,
            `Answer: ${question.choices[question.answer]}. ${plain(question.explain)}`,
          ]
        : []),
    ];
  });
  return [title, summary, ...lines];
}
