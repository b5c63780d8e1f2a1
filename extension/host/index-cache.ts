/** The indexes of large traces, in the cache folder. A new one makes stale and old ones go. */
import { createHash } from 'node:crypto';
import {
  existsSync,
  fstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statfsSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import type { Shelf } from '../../core/trace/shelf';
import type { ByteSource } from '../../core/trace/source';
import { cacheDir } from './cache-dir';
import { FileShelf } from './file-shelf';

/** About a million events. A smaller trace is read again in less than a second. */
const LEAST_BYTES = 4 << 20;
/** In each index, the file that has the path of its trace. */
const ORIGIN = 'origin';
const END_BYTES = 1 << 16;
/** The other indexes may take this much, and no more than is still free on the disk. */
const MOST_BYTES = 4 * 2 ** 30;
const MOST_DAYS = 30;
/** A file that nothing has written to for so long was left by a process that is gone. */
const ABANDONED_MS = 3_600_000;

/** `undefined` where the index is to stay in memory. */
export function shelfFor(path: string, descriptor: number, source: ByteSource): Shelf | undefined {
  if (source.size < LEAST_BYTES) return undefined;
  try {
    const root = join(cacheDir(), 'indexes');
    const key = keyOf(descriptor, source);
    if (!key) return undefined;
    const folder = join(root, key);
    const isNew = mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, ORIGIN), resolve(path));
    utimesSync(folder, new Date(), new Date());
    if (isNew) makeRoom(root, folder);
    return new FileShelf(folder);
  } catch {
    return undefined;
  }
}

/** Any change to the file, and any other build of Lockscope, makes an index stale. The worker's
 * bundle stands for the build, since the command line and the editor both have it. */
function keyOf(descriptor: number, source: ByteSource): string | undefined {
  const status = fstatSync(descriptor, { bigint: true });
  if (!status.isFile()) return undefined;
  return createHash('sha256')
    .update(readFileSync(join(__dirname, 'worker.js')))
    .update([source.size, status.ino, status.mtimeNs, status.ctimeNs].join())
    .update(source.read(0, END_BYTES))
    .update(source.read(source.size - END_BYTES, END_BYTES))
    .digest('hex')
    .slice(0, 32);
}

function makeRoom(root: string, newest: string): void {
  const { bavail, bsize } = statfsSync(root);
  let room = Math.min(MOST_BYTES, bavail * bsize);
  const ageOf = (path: string): number =>
    Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  const folders = readdirSync(root)
    .filter((name) => /^[0-9a-f]{32}$/.test(name))
    .map((name) => ({ folder: join(root, name), age: ageOf(join(root, name)) }))
    .filter(({ folder }) => folder !== newest)
    .sort((x, y) => x.age - y.age);
  const originOf = (folder: string): string =>
    existsSync(join(folder, ORIGIN)) ? readFileSync(join(folder, ORIGIN), 'utf8') : '';
  for (const { folder, age } of folders) {
    const origin = originOf(folder);
    if (origin !== '' && (origin === originOf(newest) || !existsSync(origin))) {
      rmSync(folder, { recursive: true, force: true });
      continue;
    }
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      if (path.endsWith('.part') && ageOf(path) > ABANDONED_MS) rmSync(path, { force: true });
      room -= statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    }
    if (room < 0 || age > MOST_DAYS * 86_400_000) rmSync(folder, { recursive: true, force: true });
  }
}
