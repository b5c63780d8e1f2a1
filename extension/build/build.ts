/** Compiles C sources into the cache. Each file there is named by a hash of all that went into it. */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { UserError } from '../../core/errors';
import { systemCause } from '../host/trace-file';
import { findCompiler } from './compiler';
import type { RecordingHost } from '../record/options';
import { runTool } from './tools';

export type BuildHost = Pick<RecordingHost, 'root' | 'cacheDir' | 'cancel' | 'onProgress'>;

/** Paths are relative to the root. */
interface Part {
  sources: readonly string[];
  compileFlags: readonly string[];
  /** The texts of headers that lie outside the root. */
  headers?: readonly string[];
}

export interface Target extends Part {
  /** The file name of the result. */
  name: string;
  /** Sources with flags of their own. */
  rest?: Part;
  /** A lock from the user's file. It is linked first. */
  own?: Part;
  /** Without any, the result is the object of its one source. */
  linkFlags?: readonly string[];
}

/** Any source may include any header under these. */
const HEADER_FOLDERS = ['native-tracer', 'samples'];

/** The files under `folder` whose names match, relative to `root`. */
export function filesIn(root: string, folder: string, pattern: RegExp): string[] {
  if (!existsSync(join(root, folder))) return [];
  const names = readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(folder, name));
}

/** Lockscope's own sources are named relative to its root, so that no trace tells where that is. */
export function withinRoot(root: string, path: string): string {
  const start = resolve(root) + sep;
  const isOurs = HEADER_FOLDERS.some((folder) => path.startsWith(start + folder + sep));
  return isOurs ? path.slice(start.length) : path;
}

function hashOf(...parts: (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 24);
}

/** Returns the path of each target's result. */
export async function build(
  targets: readonly Target[],
  host: BuildHost,
  compiler = findCompiler(),
): Promise<string[]> {
  const root = resolve(host.root);
  const cache = resolve(host.cacheDir);
  const read = (file: string): Buffer => readFileSync(resolve(root, file));
  const headers = HEADER_FOLDERS.flatMap((folder) => filesIn(root, folder, /\.(h|def|inc|map)$/));
  const shared = hashOf(compiler.identity, process.arch, ...headers, ...headers.map(read));

  const compiles = new Map<string, Step>();
  const links: Step[] = [];
  const stepsOf = ({ sources, compileFlags, headers: more = [] }: Part): Step[] =>
    sources.map((source) => ({
      subject: source,
      output: join(
        cache,
        'objects',
        `${hashOf(shared, ...more, ...compileFlags, source, read(source))}.o`,
      ),
      args: [...compileFlags, `-ffile-prefix-map=${root}=.`, '-c', withinRoot(root, source)],
    }));
  const results = targets.map((target) => {
    const { name, own, rest, linkFlags } = target;
    const steps = [own, target, rest].flatMap((part) => (part ? stepsOf(part) : []));
    const objects = steps.map(({ output }) => output);
    const key = hashOf(...objects.map((object) => basename(object)), ...(linkFlags ?? []));
    const output = join(cache, key, name);
    if (existsSync(output)) return output;
    if (!linkFlags) {
      links.push({ ...steps[0], output });
      return output;
    }
    for (const step of steps) if (!existsSync(step.output)) compiles.set(step.output, step);
    links.push({ subject: name, output, args: [...objects, ...linkFlags] });
    return output;
  });

  const run = async ({ subject, output, args }: Step): Promise<void> => {
    // Others may be building the same file. Whoever renames last wins, with the same content.
    const partial = `${output}.${randomUUID()}`;
    makeFolder(dirname(output));
    try {
      const all = [...compiler.args, ...args, '-o', partial];
      const { ok, stderr } = await runTool(compiler.path, all, { cwd: root, signal: host.cancel });
      if (!ok)
        throw new UserError(
          `${basename(compiler.path)} could not build ${subject}:\n${stderr.trimEnd()}`,
        );
      renameSync(partial, output);
    } finally {
      rmSync(partial, { force: true });
    }
  };
  if (links.length > 0) host.onProgress?.(`Compiling with ${basename(compiler.path)}`);
  await inParallel([...compiles.values()], run);
  await inParallel(links, run);
  return results;
}

interface Step {
  subject: string;
  output: string;
  args: string[];
}

function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new UserError(
      `Cannot make the build cache ${folder}: ${systemCause(error)} Set LOCKSCOPE_CACHE to a folder that you can write.`,
    );
  }
}

/** One step on each CPU. After a failure it starts no more, and waits for those that run. */
export async function inParallel<Work>(
  steps: Work[],
  run: (step: Work) => Promise<void>,
  width = availableParallelism(),
): Promise<void> {
  const work = async (): Promise<void> => {
    try {
      for (let step; (step = steps.shift()) !== undefined;) await run(step);
    } finally {
      steps.length = 0;
    }
  };
  const outcomes = await Promise.allSettled(Array.from({ length: width }, work));
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
