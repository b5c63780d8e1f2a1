/** Finds, on this machine, the source files that a trace names. */
import { statSync } from 'node:fs';
import { isAbsolute, join, normalize } from 'node:path';

export interface SourceRoots {
  /** Where Lockscope is installed. Its own sources are named relative to that. */
  root: string;
  /** From a folder in the trace to one here. */
  sourceMap: Readonly<Record<string, string>>;
  /** Folders in which the end of a path is tried, where the whole path leads nowhere. */
  folders: readonly string[];
}

const OWN_SOURCE = /^(\.\/)?(native-tracer|samples)\//;

export class SourceFiles {
  private readonly found = new Map<string, string | undefined>();

  constructor(private readonly roots: SourceRoots) {}

  find(file: string): string | undefined {
    if (!this.found.has(file)) this.found.set(file, this.candidates(file).find(isFile));
    return this.found.get(file);
  }

  private candidates(file: string): string[] {
    const { root, sourceMap, folders } = this.roots;
    // A trace must not make Windows call on a server by naming a share.
    if (file === '' || /^[\\/]{2}/.test(file)) return [];
    const mapped = Object.entries(sourceMap)
      .map(([from, to]) => [from.replace(/\/*$/, '/'), to])
      .filter(([from]) => file.startsWith(from))
      .sort(([x], [y]) => y.length - x.length)
      .map(([from, to]) => join(to, file.slice(from.length)));
    const parts = normalize(file)
      .split(/[\\/]/)
      .filter((part) => part !== '' && part !== '..');
    return [
      ...mapped,
      ...(OWN_SOURCE.test(file) ? [join(root, file)] : []),
      ...(isAbsolute(file) ? [normalize(file)] : []),
      ...parts.flatMap((_, skipped) =>
        folders.map((folder) => join(folder, ...parts.slice(skipped))),
      ),
    ];
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
