/** Fills in what a hand-made trace may leave unsaid, from what its other events say. */
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Draft } from '../../trace/trace';

/**
 * Marks each acquisition during whose wait another thread held the lock against it. Unless
 * `trustsOrder`, a release at the very time of the request does not count.
 */
export function markContended(trace: Draft, trustsOrder: boolean): void {
  const { kind, flags, thread, time, lock, locks, threads } = trace;
  const requests = new Map<number, number>();
  const [lastRelease, lastWriteRelease] = [0, 0].map(() => new Int32Array(locks.length).fill(NONE));
  for (let event = 0; event < trace.length; event++) {
    if (lock[event] === NONE || flags[event] & Flag.Recursive) continue;
    const read = flags[event] & Flag.Read;
    const key = lock[event] * threads.length + thread[event];
    if (kind[event] === Kind.Request) {
      requests.set(key, event);
    } else if (kind[event] === Kind.Release) {
      lastRelease[lock[event]] = event;
      if (!read) lastWriteRelease[lock[event]] = event;
    } else if (kind[event] === Kind.Acquire || kind[event] === Kind.Abandon) {
      const release = (read ? lastWriteRelease : lastRelease)[lock[event]];
      const request = requests.get(key);
      const blocked =
        request !== undefined &&
        release > request &&
        (trustsOrder || time[release] > time[request]);
      if (blocked && kind[event] === Kind.Acquire) flags[event] |= Flag.Contended;
      requests.delete(key);
    }
  }
}

/** A thread stays on its socket until a line names another. */
export function carrySockets(trace: Draft): void {
  const sockets = new Int16Array(trace.threads.length).fill(NONE);
  for (let event = trace.length - 1; event >= 0; event--)
    if (trace.socket[event] !== NONE) sockets[trace.by[event]] = trace.socket[event];
  for (let event = 0; event < trace.length; event++) {
    if (trace.socket[event] === NONE) trace.socket[event] = sockets[trace.by[event]];
    else sockets[trace.by[event]] = trace.socket[event];
  }
}
