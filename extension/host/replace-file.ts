/** Puts a new file in the place of an old one, which nobody more may read than before. */
import * as fs from 'node:fs';
import { randomBytes } from 'node:crypto';
import { basename, dirname, join } from 'node:path';

const PERMISSIONS = 0o777;
const OF_GROUP = 0o070;

/** The mode to create the successor of `target` with. It is private until it takes that place. */
export function modeWhileWritten(target: string): number {
  return fs.existsSync(target) ? 0o600 : 0o666;
}

/** Renames `file` to `target`, with the mode, group and owner of a file that is there. */
export function moveOver(file: string, target: string): void {
  const old = fs.statSync(target, { throwIfNoEntry: false });
  if (old?.isFile()) {
    const keepsGroup = tryChown(file, old.uid, old.gid) || tryChown(file, -1, old.gid);
    // What the old group might do is not for another group, unless it was for everybody.
    const lost = keepsGroup ? 0 : OF_GROUP & ~(old.mode << 3);
    const mode = old.mode & PERMISSIONS & ~lost;
    // A file system without modes gives every file the same, and refuses to change it.
    if ((fs.statSync(file).mode & PERMISSIONS) !== mode) fs.chmodSync(file, mode);
  }
  fs.renameSync(file, target);
}

/**
 * `write` fills, in steps, the file that then replaces `target`. If they are not all taken, `target`
 * stays as it was. A link there is replaced, not followed.
 */
export function* replacing(
  target: string,
  write: (descriptor: number) => Iterable<void>,
): Generator<void, void> {
  const name = `.${basename(target).slice(0, 48)}.${randomBytes(4).toString('hex')}.partial`;
  const partial = join(dirname(target), name);
  const descriptor = fs.openSync(partial, 'wx', modeWhileWritten(target));
  try {
    try {
      yield* write(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    moveOver(partial, target);
  } finally {
    fs.rmSync(partial, { force: true });
  }
}

/** A new `target` gets the mode of `source`. */
export function copyOver(source: string, target: string): void {
  if (!fs.existsSync(target)) {
    fs.rmSync(target, { force: true });
    return fs.copyFileSync(source, target);
  }
  const from = fs.openSync(source, 'r');
  try {
    const steps = replacing(target, function* (to) {
      const block = Buffer.alloc(1 << 20);
      for (let count; (count = fs.readSync(from, block)) > 0;)
        yield fs.writeFileSync(to, block.subarray(0, count));
    });
    Array.from(steps);
  } finally {
    fs.closeSync(from);
  }
}

function tryChown(file: string, uid: number, gid: number): boolean {
  try {
    fs.chownSync(file, uid, gid);
    return true;
  } catch {
    return fs.statSync(file).gid === gid;
  }
}
