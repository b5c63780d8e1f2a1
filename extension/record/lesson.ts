/** Records a lesson's runs afresh, again and again until each chapter has its moment. */
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { SAMPLES } from '../../core/catalog';
import { UserError } from '../../core/errors';
import type { Lesson, Run } from '../../core/lessons/format';
import { stageLesson } from '../../core/lessons/stage';
import type { StagedLesson } from '../../core/protocol';
import type { Trace } from '../../core/trace/trace';
import { explore } from '../explore/explore';
import { writeWhole } from '../host/export-trace';
import { inLesson, loadRecording, missingChapters, recordingPaths } from '../host/lesson-file';
import type { LessonFile } from '../host/lesson-file';
import { copyOver } from '../host/replace-file';
import { systemCause } from '../host/trace-file';
import { recordSample, type Recording, type RecordingHost } from './recording';

export const USUAL_ATTEMPTS = 20;
/** Ends a run that collapses, as pure spinning does on too few CPUs. */
const TIMEOUT_SECONDS = 30;

export interface LessonOptions {
  /** Gets a copy of the lesson with the new recordings. Without it, they replace the lesson's own. */
  folder?: string;
  changes?: Pick<Run, 'threads' | 'sockets' | 'ops' | 'settings'>;
  attempts?: number;
}

interface Attempt {
  files: string[];
  traces: Trace[];
  staged: StagedLesson;
  /** The recordings that are to be made again, once for each chapter that they fail. */
  faults: number[];
}

/** The result's `output` is the lesson's file, and its `warnings` name the chapters that lack a moment. */
export async function recordLesson(
  source: LessonFile,
  { folder, changes = {}, attempts = USUAL_ATTEMPTS }: LessonOptions,
  host: RecordingHost,
): Promise<Recording> {
  const lesson = changed(source.lesson, changes);
  const runs = Object.values(lesson.recordings).map(({ run }) => run);
  if (!runs.some(Boolean)) throw new UserError(`${source.path} names no "run" to record.`);
  const target = { ...source, path: folder ? copyPath(source.path, folder) : source.path };
  const scratch = mkdtempSync(join(tmpdir(), 'lockscope-lesson-'));
  try {
    let best: Attempt | undefined;
    for (let attempt = 1; attempt <= attempts && best?.faults.length !== 0; attempt++) {
      if (best && host.stop?.aborted) break;
      const files = [...(best?.files ?? recordingPaths(source))];
      const traces = [...(best?.traces ?? [])];
      for (const [i, run] of runs.entries()) {
        if (best && !(run && best.faults.includes(i))) continue;
        const seed = run?.machine ? (run.seed ?? 1) + attempt - 1 : undefined;
        if (run)
          files[i] = await record(
            { ...run, seed },
            join(scratch, `${attempt}-${i}.locktrace`),
            host,
          );
        traces[i] = loadRecording(files[i]);
      }
      const staged = inLesson(source.path, () => stageLesson(lesson, traces, source.sources));
      const faults = staged.chapters.flatMap((one) => ('missing' in one ? one.recordings : []));
      if (!best || faults.length <= best.faults.length) best = { files, traces, staged, faults };
    }
    if (!best) throw new UserError('Allow one attempt at least.');
    const warnings = missingChapters(best.staged);
    if (!folder && warnings.length > 0 && isWhole(source)) {
      const kept = `${source.path} keeps its recordings, which have every moment.`;
      return { output: source.path, exitStatus: 1, warnings: [...warnings, kept] };
    }
    install(best.files, recordingPaths(target));
    const code = [...source.sources.keys()].filter((file) => existsSync(beside(source, file)));
    install(
      code.map((file) => beside(source, file)),
      code.map((file) => beside(target, file)),
    );
    if (folder) writeWhole(target.path, [`${JSON.stringify(lesson, undefined, 2)}\n`]);
    return { output: target.path, exitStatus: warnings.length > 0 ? 1 : 0, warnings };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function beside({ path }: LessonFile, file: string): string {
  return join(dirname(path), file);
}

/** A scripted or fixed run stays as it is. */
function changed(lesson: Lesson, changes: NonNullable<LessonOptions['changes']>): Lesson {
  const copy = structuredClone(lesson);
  for (const { run } of Object.values(copy.recordings)) {
    if (
      !run ||
      run.fixed ||
      run.explore ||
      SAMPLES.find(({ name }) => name === run.sample)?.scripted
    )
      continue;
    if (run.machine) run.machine = reshaped(run.machine, changes);
    else run.sockets = changes.sockets ?? run.sockets;
    for (const key of ['threads', 'ops'] as const) run[key] = changes[key] ?? run[key];
    run.settings = { ...run.settings, ...changes.settings };
  }
  return copy;
}

/** A simulated machine gets the sockets that are asked for, and a core for each thread. */
function reshaped(shape: string, { sockets, threads }: Pick<Run, 'sockets' | 'threads'>): string {
  const [usualSockets, usualCores] = shape.split('x').map(Number);
  const count = sockets ?? usualSockets;
  return `${count}x${Math.ceil((threads ?? usualSockets * usualCores) / count)}`;
}

function copyPath(lesson: string, folder: string): string {
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  if (realpathSync(folder) === realpathSync(dirname(lesson))) {
    throw new UserError(`The copy would replace ${lesson}. Choose another folder.`);
  }
  return join(folder, basename(lesson));
}

async function record(run: Run, output: string, host: RecordingHost): Promise<string> {
  const settings = Object.entries(run.settings ?? {}).map(([key, value]) => `${key}=${value}`);
  let said = '';
  const options = { ...run, settings, output, cwd: host.root, timeout: TIMEOUT_SECONDS };
  if (run.explore) {
    if ((await explore(options, host)).found) return output;
    throw new UserError(`Exploring ${run.sample} has found no fault to show.`);
  }
  try {
    await recordSample(options, { ...host, onOutput: (text) => (said += text) });
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${error.message} ${said}`.trim()) : error;
  }
  return output;
}

function isWhole(file: LessonFile): boolean {
  try {
    const traces = recordingPaths(file).map(loadRecording);
    return missingChapters(stageLesson(file.lesson, traces, file.sources)).length === 0;
  } catch (error) {
    if (error instanceof UserError) return false;
    throw error;
  }
}

function install(files: readonly string[], targets: readonly string[]): void {
  targets.forEach((target, i) => {
    if (target === files[i]) return;
    writing(target, () => {
      mkdirSync(dirname(target), { recursive: true });
      // A link in a lesson's folder is replaced, not followed.
      copyOver(files[i], target);
    });
  });
}

function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    const cause = systemCause(error);
    throw cause === undefined ? error : new UserError(`Cannot write ${path}: ${cause}`);
  }
}
