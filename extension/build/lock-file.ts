/** Takes a lock's name or the path of its C file, and builds such a file into a target. */
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { findLock, LOCKS, type LockEntry } from '../../core/catalog';
import { bareCode, readDeclaration } from '../../core/catalog/declaration';
import { UserError } from '../../core/errors';
import type { LockFile } from '../../core/trace/lock-file';
import { systemCause } from '../host/trace-file';
import { build, withinRoot, type BuildHost, type Target } from './build';

export interface ChosenLock {
  entry: LockEntry;
  /** Absent for one of ours. */
  file?: LockFile;
}

/** The text goes into every trace. */
const LARGEST_SOURCE = 1 << 20;
/** These would compile, and then fail to link or crash. */
const MISTAKES = ['implicit-function-declaration', 'incompatible-pointer-types', 'return-type'];
/** A copy of one of our files finds its headers. */
export const LOCK_FLAGS = [
  '-iquote',
  'native-tracer/locks',
  ...MISTAKES.map((mistake) => `-Werror=${mistake}`),
];
/** A function or variable of the library's, which a copy of one of our files defines again. */
const LIBRARY_SYMBOL =
  /^(?!static\b|struct \w+ \{)\w[^=(;{]*(?:\(\(.*?\)\)[^=(;{]*)?\bls_\w+\s*[(=;[]/m;

export function isLockPath(lock: string): boolean {
  return lock.endsWith('.c') || lock.includes('/');
}

/** `offered` are the locks to list where there is none of that name. */
export function chooseLock(lock: string, cwd = '.', offered = LOCKS): ChosenLock {
  if (isLockPath(lock)) {
    const sources = sourcesOf(resolve(cwd, lock));
    const { entry } = readDeclaration(sources[0].text, sources[0].path);
    return { entry, file: { entry, sources } };
  }
  const entry = findLock(lock);
  if (entry) return { entry };
  const names = offered.map(({ name }) => name).join(', ');
  throw new UserError(
    `There is no lock "${lock}". The locks are: ${names}. For one of your own, give the path of its C file.`,
  );
}

function readSource(path: string): string {
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= LARGEST_SOURCE) return readFileSync(path, 'utf8');
  } catch (error) {
    throw new UserError(`Cannot read the lock ${path}: ${systemCause(error)}`);
  }
  throw new UserError(`${path} cannot be a lock: it must be a C file of at most 1 MB.`);
}

/** The file, and what it includes from beside itself. */
function sourcesOf(file: string): LockFile['sources'] {
  const texts = new Map([[file, readSource(file)]]);
  if (!file.endsWith('.c')) throw new UserError(`${file} cannot be a lock: it must end in .c.`);
  for (const [path, text] of texts) {
    for (const [, name] of text.matchAll(/^\s*#\s*include\s*"([^"\n]+)"/gm)) {
      const header = resolve(dirname(path), name);
      if (!texts.has(header) && statSync(header, { throwIfNoEntry: false })?.isFile())
        texts.set(header, readSource(header));
    }
  }
  return Array.from(texts, ([path, text]) => ({ path, text }));
}

/** What a trace keeps of the lock, under the paths that its events have. */
export function recordedFile(root: string, lock: ChosenLock | undefined): LockFile | undefined {
  const sources = lock?.file?.sources.map(({ path, text }) => ({
    path: withinRoot(root, path),
    text,
  }));
  return sources && lock && { entry: lock.entry, sources };
}

/** The target with the lock inside, where `ls_find_algorithm` finds it before any of ours. */
export function withLock(target: Target, lock: ChosenLock | undefined): Target {
  if (!lock?.file) return target;
  const [{ path, text }, ...headers] = lock.file.sources;
  const { symbol } = readDeclaration(text, path);
  const replaces = LIBRARY_SYMBOL.test(bareCode(text).replaceAll(symbol, 'own'));
  return {
    ...target,
    own: {
      sources: [path],
      headers: headers.flatMap((header) => [header.path, header.text]),
      compileFlags: [
        ...target.compileFlags,
        ...['-g', ...LOCK_FLAGS, `-D${symbol}=ls_own_algorithm`],
      ],
    },
    linkFlags: [...(target.linkFlags ?? []), ...(replaces ? ['-Wl,-z,muldefs'] : [])],
  };
}

/** The program that has a lock. */
export type Programs = (lock: ChosenLock) => string;

/** One program for our locks, and one for each file among `locks`. */
export async function buildWithLocks(
  target: Target,
  locks: readonly ChosenLock[],
  host: BuildHost,
): Promise<Programs> {
  const keyOf = ({ file }: ChosenLock): string | undefined => file?.sources[0].path;
  const byFile = new Map([undefined, ...locks].map((lock) => [lock && keyOf(lock), lock]));
  const programs = await build(
    [...byFile.values()].map((lock) => withLock(target, lock)),
    host,
  );
  return (lock) => programs[[...byFile.keys()].indexOf(keyOf(lock))];
}
