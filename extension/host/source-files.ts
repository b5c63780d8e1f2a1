/** Finds, on this machine, the source files that a trace names. */
import { readFileSync, statSync } from 'node:fs';
import nativePath, { type PlatformPath } from 'node:path';
import type { SourceText } from '../../core/trace/lock-file';

export interface SourceRoots {
  /** Where Lockscope is installed. Its own sources are named relative to that. */
  root: string;
  /** From a folder in the trace to one here, or to several that are tried in turn. */
  sourceMap: Readonly<Record<string, string | readonly string[]>>;
  /** Folders in which the end of a path is tried, where the whole path leads nowhere. */
  folders: readonly string[];
}

const OWN_SOURCE = /^(\.\/)?(native-tracer|samples)\//;

export class SourceFiles {
  private readonly found = new Map<string, string | undefined>();

  /** `recorded` are the files whose text the trace carries. */
  constructor(
    private readonly roots: SourceRoots,
    readonly recorded: readonly SourceText[] = [],
  ) {}

  /** The file's index in `recorded` if no file here has that text, and else -1. */
  outdated(file: string): number {
    const index = this.recorded.findIndex(({ path }) => path === file);
    const here = index < 0 ? undefined : this.find(file);
    return here !== undefined && textOf(here) === this.recorded[index].text ? -1 : index;
  }

  find(file: string): string | undefined {
    if (!this.found.has(file)) this.found.set(file, candidatesFor(file, this.roots).find(isFile));
    return this.found.get(file);
  }
}

/** Where the file may be, the likeliest first. Its name may come from another system than `path`'s. */
export function candidatesFor(
  file: string,
  { root, sourceMap, folders }: SourceRoots,
  path: PlatformPath = nativePath,
): string[] {
  if (file === '') return [];
  const slashed = file.replaceAll('\\', '/');
  // Windows makes no difference between upper and lower case.
  const fold = (text: string): string =>
    /^([a-z]:|\/\/)/i.test(slashed) ? text.toLowerCase() : text;
  const mapped = Object.entries(sourceMap)
    .map(([from, to]) => [from.replaceAll('\\', '/').replace(/\/*$/, '/'), to] as const)
    .filter(([from]) => fold(slashed.slice(0, from.length)) === fold(from))
    .sort(([x], [y]) => y.length - x.length)
    .flatMap(([from, to]) => [to].flat().map((one) => path.join(one, slashed.slice(from.length))));
  // A trace must not make Windows call on a server by naming a share.
  if (slashed.startsWith('//')) return mapped;
  const parts = nativePath.posix
    .normalize(slashed.replace(/^[a-z]:/i, ''))
    .split('/')
    .filter((part) => part !== '' && part !== '..');
  return [
    ...mapped,
    ...(OWN_SOURCE.test(slashed) ? [path.join(root, slashed)] : []),
    ...(path.isAbsolute(file) ? [path.normalize(file)] : []),
    ...parts.flatMap((_, skipped) =>
      folders.map((folder) => path.join(folder, ...parts.slice(skipped))),
    ),
  ];
}

/** `${workspaceFolder}` is each of the folders, and `${workspaceFolder:name}` the one of that name. */
export function inWorkspace(
  target: string,
  folders: readonly { name: string; path: string }[],
): string[] {
  const [variable, name] = /\$\{workspaceFolder(?::([^}]*))?\}/.exec(target) ?? [];
  if (variable === undefined) return [target];
  return folders
    .filter((folder) => name === undefined || folder.name === name)
    .map(({ path }) => target.replaceAll(variable, () => path));
}

function textOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
