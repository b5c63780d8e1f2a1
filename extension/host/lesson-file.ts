/** Lessons on disk: the course in samples/lessons/, and a teacher's own. */
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { UserError } from '../../core/errors';
import { LESSON_SUFFIX, parseLesson, type Lesson } from '../../core/lessons/format';
import { stageLesson, type Sources } from '../../core/lessons/stage';
import type { Bundle, LessonBundle, Note, StagedLesson } from '../../core/protocol';
import { decodeText } from '../../core/text';
import { kindCounts } from '../../core/trace/lock-index';
import { packTrace } from '../../core/trace/packed';
import { Kind } from '../../core/trace/schema';
import type { Trace } from '../../core/trace/trace';
import { formatCount } from '../../core/units';
import { bundlePage, isOwnSource, sourcesOf } from './bundle-page';
import { loadTrace, systemCause } from './trace-file';

const MOST_LESSON_EVENTS = 200_000;

export interface LessonFile {
  path: string;
  /** What the command line calls it: its name in the course, or else its file's. */
  name: string;
  lesson: Lesson;
  sources: Sources;
  /** What its author should know, though it opens. */
  warnings: string[];
}

export interface OpenLesson extends LessonFile {
  traces: Trace[];
  staged: StagedLesson;
}

function courseFolder(root: string): string {
  return join(root, 'samples/lessons');
}

/** The paths of the course's lessons by name, in order. A file's name begins with its number. */
export function course(root: string): Map<string, string> {
  const files = readdirSync(courseFolder(root)).filter((file) => file.endsWith(LESSON_SUFFIX));
  return new Map(
    files
      .sort()
      .map((file) => [
        basename(file, LESSON_SUFFIX).replace(/^\d+-/, ''),
        join(courseFolder(root), file),
      ]),
  );
}

/** The path of a lesson that is given by path or by name, or `undefined` for anything else. */
export function findLesson(given: string, root: string): string | undefined {
  if (given.endsWith(LESSON_SUFFIX)) return given;
  return existsSync(given) ? undefined : course(root).get(given);
}

/** Makes the errors of `work` name the lesson. */
export function inLesson<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const cause = error instanceof UserError ? error.message : systemCause(error);
    throw cause === undefined ? error : new UserError(`Cannot open ${path}: ${cause}`);
  }
}

export function readLesson(path: string, root: string): LessonFile {
  const [name = basename(path)] = [...course(root)].find(([, own]) => own === resolve(path)) ?? [];
  const warnings: string[] = [];
  const lesson = inLesson(path, () =>
    parseLesson(decodeText(readFileSync(path)), (warning) => warnings.push(warning)),
  );
  const files = [lesson, ...lesson.chapters].flatMap(({ code }) => code?.file ?? []);
  const sources = inLesson(path, () =>
    files.map((file) => [file, readCode(path, file, root)] as const),
  );
  return { path, name, lesson, sources: new Map(sources), warnings };
}

/** A file in the lesson's folder, or else one of Lockscope's samples and locks. */
function readCode(lesson: string, file: string, root: string): string {
  const beside = join(dirname(lesson), file);
  if (existsSync(beside)) {
    // The code goes into exports, so a link must not lead to somebody's other files.
    if (realpathSync(beside).startsWith(realpathSync(dirname(lesson)) + sep))
      return decodeText(readFileSync(beside));
    throw new UserError(`its code ${file} is a link that leads out of the lesson's folder.`);
  }
  if (isOwnSource(file, root)) return readFileSync(join(root, file), 'utf8');
  throw new UserError(`its code ${file} is neither in its folder nor one of Lockscope's sources.`);
}

export function recordingPaths({ path, lesson }: LessonFile): string[] {
  return Object.values(lesson.recordings).map(({ file }) => join(dirname(path), file));
}

export function loadRecording(path: string): Trace {
  const trace = loadTrace(path, { runsTools: false });
  if (trace.length <= MOST_LESSON_EVENTS) return trace;
  throw new UserError(
    `${basename(path)} has ${formatCount(trace.length)} events, and a lesson's recording may have ${formatCount(MOST_LESSON_EVENTS)}. Use fewer threads or operations.`,
  );
}

export function openLesson(path: string, root: string): OpenLesson {
  const file = readLesson(path, root);
  const recordings = Object.values(file.lesson.recordings);
  return inLesson(path, () => {
    const traces = recordingPaths(file).map((recording, i) => {
      if (existsSync(recording)) return loadRecording(recording);
      const hint = recordings[i].run ? ' "lockscope lessons record" makes it.' : '';
      throw new UserError(`its recording ${recordings[i].file} does not exist.${hint}`);
    });
    return { ...file, traces, staged: stageLesson(file.lesson, traces, file.sources) };
  });
}

const SCRIPTED: Note = {
  level: 'origin',
  label: 'scripted waits',
  text: 'Real threads ran the real lock, but a script held some of them back, to keep the queue full.',
};

/** A lesson passes over a script's own events, so a badge has to tell of them. */
function labelled(trace: Trace): Trace {
  const { notes } = trace.meta;
  const told = notes.some(({ label }) => label.startsWith('scripted'));
  if (told || kindCounts(trace)[Kind.Script] === 0) return trace;
  return { ...trace, meta: { ...trace.meta, notes: [...notes, SCRIPTED] } };
}

export function lessonBundle({ name, lesson, traces, staged }: OpenLesson): LessonBundle {
  const recordings = Object.values(lesson.recordings);
  const runs = recordings.flatMap(({ run }) => run ?? []);
  const run = runs.find(({ threads }) => threads !== undefined);
  const batchLimit = Number(runs.find((one) => one.settings?.batchLimit)?.settings?.batchLimit);
  const settings = {
    threads: run?.threads,
    sockets: run?.sockets ?? (Number(runs.at(0)?.machine?.split('x')[0]) || undefined),
    batchLimit: batchLimit || undefined,
  };
  return {
    kind: 'lesson',
    lesson: staged,
    recordings: recordings.map(({ label }, i) => ({
      label,
      trace: packTrace(labelled(traces[i])),
    })),
    rerun: runs.length > 0 ? { name, settings } : undefined,
  };
}

export function lessonPage(open: OpenLesson, root: string): string {
  const bundle: Bundle = { ...lessonBundle(open), sources: sourcesOf(open.traces, root) };
  return bundlePage(open.lesson.title, bundle, root);
}

/** Each chapter that has no moment, and why. */
export function missingChapters({ chapters }: StagedLesson): string[] {
  return chapters.flatMap((chapter, i) =>
    'missing' in chapter
      ? `The run has no moment for chapter ${i + 1}, "${chapter.title}". In ${chapter.missing}`
      : [],
  );
}
