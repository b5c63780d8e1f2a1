import { closeSync, fstatSync, openSync, readFileSync, readSync } from 'node:fs';
import { totalmem } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { messageOf, UserError } from '../../core/errors';
import { isLocktrace } from '../../core/import/locktrace/read';
import { openTrace, type OpenOptions } from '../../core/import/open';
import { sourceOf, type ByteSource } from '../../core/trace/source';
import type { Trace } from '../../core/trace/trace';
import { LocalSymbols } from '../stacks/local-symbols';
import { shelfFor } from './index-cache';

const STDIN = 0;
const unused = new FinalizationRegistry<number>((descriptor) => closeSync(descriptor));

export interface LoadOptions extends Omit<OpenOptions, 'symbolizer' | 'shelf'> {
  /** Whether addr2line and nm may be run on the files that a perf recording names. */
  runsTools?: boolean;
  /** The only processes whose addresses need names. */
  processes?: ReadonlySet<number>;
}

/** Loads a file in any supported format. `-` is the standard input. */
export function loadTrace(
  path: string,
  { runsTools = true, processes, ...options }: LoadOptions = {},
): Trace {
  let descriptor = STDIN;
  let isKept = false;
  try {
    if (path !== '-') descriptor = openSync(path, 'r');
    const status = fstatSync(descriptor);
    const symbols = new LocalSymbols(
      status.isFile() ? status.mtimeMs : Infinity,
      runsTools,
      processes,
    );
    const source = sourceAt(descriptor);
    const shelf =
      path !== '-' && isLocktrace(source) ? shelfFor(path, descriptor, source) : undefined;
    const trace = openTrace(source, { ...options, shelf, symbolizer: symbols });
    // Should its index turn out to be damaged, the file is read again.
    isKept = shelf !== undefined;
    if (isKept) unused.register(source, descriptor);
    return trace;
  } catch (error) {
    const cause = error instanceof UserError ? error.message : systemCause(error);
    if (cause === undefined) throw error;
    throw new UserError(`Cannot open ${path === '-' ? 'the standard input' : path}: ${cause}`);
  } finally {
    if (descriptor !== STDIN && !isKept) closeSync(descriptor);
  }
}

/** The system's own words for a failed call, or `undefined` for any other error. */
export function systemCause(error: unknown): string | undefined {
  if (error instanceof RangeError && /allocation failed/.test(error.message))
    return 'there is not enough memory.';
  const { errno, code } = (error ?? {}) as NodeJS.ErrnoException;
  if (errno === undefined) return undefined;
  if (code === 'EISDIR') return 'it is a folder.';
  return `${getSystemErrorMap().get(errno)?.[1] ?? messageOf(error)}.`;
}

export function sourceAt(descriptor: number): ByteSource {
  const status = fstatSync(descriptor);
  // A pipe can be read only once, and readers look at the beginning twice.
  if (!status.isFile()) return sourceOf(readFileSync(descriptor));
  let buffer = new Uint8Array(0);
  return {
    size: status.size,
    memory: Math.min(totalmem(), process.constrainedMemory() || Infinity),
    read(offset, length) {
      const wanted = Math.max(0, Math.min(length, status.size - offset));
      if (buffer.length < wanted) buffer = new Uint8Array(wanted);
      let filled = 0;
      while (filled < wanted) {
        const count = readSync(descriptor, buffer, filled, wanted - filled, offset + filled);
        if (count === 0) break;
        filled += count;
      }
      return buffer.subarray(0, filled);
    },
  };
}
