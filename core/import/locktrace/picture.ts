/** The `PICT` chunk: the last picture, and the events that tie it to the trace. */
import { awaitedName } from '../../trace/awaited-name';
import { blankRow, type TraceBuilder } from '../../trace/builder';
import { isLockKind, isPicture, type Picture, type PicturedThread } from '../../trace/picture';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { SourceLocation } from '../../trace/tables';
import { decodeJsonObject } from './chunks';
import { malformed } from './cursor';
import type { ThreadTable } from './threads';

export function decodePicture(payload: Uint8Array): Picture {
  const object = decodeJsonObject(payload);
  if (!isPicture(object)) throw malformed();
  return object;
}

/** Gives each thread of the picture a `pictured` event. Some have no other. */
export function addPicture(
  builder: TraceBuilder,
  threads: ThreadTable,
  picture: Picture,
  time: number,
  isEmpty: boolean,
): void {
  builder.picture = picture;
  // A trace begins at its first event. Without any, the waits would seem to have lasted no time.
  const isBare = isEmpty && builder.length === 0;
  for (const { tid, pid, name, stillNs } of picture.threads) {
    const { thread } = threads.findOrAdd(tid, time);
    builder.threads[thread].pid ||= pid;
    builder.threads[thread].name ||= name;
    const start = {
      time: Math.max(0, time - stillNs),
      kind: Kind.ThreadStart,
      flags: Flag.Inferred,
    };
    if (isBare) builder.append({ ...blankRow(), ...start, thread });
    builder.append({ ...blankRow(), time, kind: Kind.Pictured, thread });
  }
}

/**
 * A process that was attached to has no history. These inferred events say what the picture does,
 * so that its locks have a row and a stage. Beside the kernel's events, only locks that had an owner
 * and a waiter throughout get them: the kernel has told of the others.
 */
export function addPicturedWaits(
  builder: TraceBuilder,
  threads: ThreadTable,
  picture: Picture,
  time: number,
  hasKernelEvents: boolean,
): void {
  const threadOf = (tid: number): number => threads.findOrAdd(tid, time).thread;
  const siteAt = (frames: SourceLocation[], user = 0): number =>
    frames.length === 0 ? NONE : builder.sites.push({ frames, user }) - 1;
  const add = (
    kind: number,
    tid: number,
    at: number,
    lock: number,
    a: number,
    b: number,
    flags = 0,
  ): void =>
    builder.append({
      ...blankRow(),
      time: at,
      kind,
      flags: flags | Flag.Inferred,
      thread: threadOf(tid),
      lock,
      a,
      b,
    });
  const keyOf = ({ pid, awaited }: PicturedThread): string =>
    `${pid} 0x${awaited?.address.toString(16)}`;
  const tids = new Set(picture.threads.map(({ tid }) => tid));
  const lasting = new Set(
    picture.threads.filter(({ awaited, stillNs }) => awaited?.owner && stillNs >= time).map(keyOf),
  );

  const locks = new Map<string, number>();
  for (const thread of picture.threads) {
    const { tid, awaited, timed, stillNs } = thread;
    if (!awaited || (hasKernelEvents && !lasting.has(keyOf(thread)))) continue;
    const { frames, user } = picture.stacks[thread.stack];
    const [site, since] = [siteAt(frames, user), Math.max(0, time - stillNs)];
    const { kind, owner = 0, takenAt } = awaited;
    if (kind === 'thread') {
      if (!timed) add(Kind.Join, tid, since, NONE, threadOf(owner), site);
      continue;
    }
    let lock = locks.get(keyOf(thread));
    if (lock === undefined) {
      const name = awaitedName(awaited, frames.at(user));
      lock = builder.locks.push({ id: keyOf(thread), name, kind, site }) - 1;
      locks.set(keyOf(thread), lock);
      if (tids.has(owner))
        add(Kind.Acquire, owner, -1, lock, NONE, siteAt(takenAt ? [takenAt] : []));
    }
    add(
      isLockKind(kind) ? Kind.Request : Kind.Wait,
      tid,
      since,
      lock,
      NONE,
      site,
      timed ? Flag.Try : 0,
    );
  }
}
