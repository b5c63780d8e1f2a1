/** What the compiler and Lockscope have to say about a lock's file, each in its place. */
import { resolve } from 'node:path';
import { messageOf, UserError } from '../../core/errors';
import { findCompiler } from './compiler';
import { chooseLock, LOCK_FLAGS } from './lock-file';
import { FLAGS } from './targets';
import { runTool } from './tools';

export interface Diagnostic {
  path: string;
  /** Both count from 1. */
  line: number;
  column: number;
  severity: 'error' | 'warning';
  message: string;
}

const MESSAGE = /^(.+?):(\d+):(\d+): (?:fatal )?(error|warning|note): (.*)$/gm;

/** A mistake in the arguments of one of our macros is shown at the user's line that has them. */
function parse(output: string, root: string): Diagnostic[] {
  const found: Diagnostic[] = [];
  const isOurs = (path: string): boolean => path.startsWith(resolve(root, 'native-tracer'));
  for (const [, file, line, column, severity, message] of output.matchAll(MESSAGE)) {
    const place = { path: resolve(root, file), line: Number(line), column: Number(column) };
    const last = found.at(-1);
    if (severity === 'error' || severity === 'warning') found.push({ ...place, severity, message });
    else if (last && isOurs(last.path) && !isOurs(place.path)) Object.assign(last, place);
  }
  return found;
}

export async function diagnoseLock(path: string, root: string): Promise<Diagnostic[]> {
  const failure = (output: string): Diagnostic[] => {
    const found = parse(output, root);
    if (found.some(({ severity }) => severity === 'error')) return found;
    return [...found, { path, line: 1, column: 1, severity: 'error', message: output.trim() }];
  };
  const compiler = findCompiler();
  const flags = [...FLAGS, ...LOCK_FLAGS, '-DLS_TRACE', '-Wall', '-fsyntax-only'];
  const args = [...compiler.args, ...flags, path];
  const { ok, stderr } = await runTool(compiler.path, args, { cwd: root });
  if (!ok) return failure(stderr);
  try {
    chooseLock(path);
    return parse(stderr, root);
  } catch (error) {
    if (error instanceof UserError) return failure(`${stderr}\n${messageOf(error)}`);
    throw error;
  }
}
