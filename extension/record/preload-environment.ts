import { copyFileSync, lstatSync, mkdirSync, renameSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { UserError } from '../../core/errors';

/** The dynamic linker splits `LD_PRELOAD` at these, or expands them, and knows no quoting. */
const SPECIAL = /[ :$]/;

/** The variables that load the library into a program, beside any that it preloads already. */
export function preloadVariables(library: string, env: NodeJS.ProcessEnv): string[] {
  const joined = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join(':');
  return [
    `LD_PRELOAD=${joined(SPECIAL.test(library) ? plainCopy(library) : library, env.LD_PRELOAD)}`,
    // AddressSanitizer refuses to start unless it is the first library.
    `ASAN_OPTIONS=${joined('verify_asan_link_order=0', env.ASAN_OPTIONS)}`,
  ];
}

function plainCopy(library: string): string {
  const uid = process.getuid?.() ?? userInfo().uid;
  const folder = join(SPECIAL.test(tmpdir()) ? '/tmp' : tmpdir(), `lockscope-${uid}`);
  mkdirSync(folder, { recursive: true, mode: 0o755 });
  const status = lstatSync(folder);
  if (!status.isDirectory() || status.uid !== uid || status.mode & 0o022) {
    throw new UserError(
      `Others can write to ${folder}, so no library is loaded from there. Remove it, or set LOCKSCOPE_CACHE to a path without spaces.`,
    );
  }
  const copy = join(folder, `liblockscope-${basename(dirname(library))}.so`);
  copyFileSync(library, `${copy}.${process.pid}`);
  renameSync(`${copy}.${process.pid}`, copy);
  return copy;
}
