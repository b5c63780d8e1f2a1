/**
 * Finds the mutexes that serve to park a thread. One function locks such a mutex and another, much
 * later, unlocks it. Its one waiter does nothing under it, and only passes through.
 */
import { functionKey, lineKey } from '../../trace/frames';
import { Kind, NONE } from '../../trace/schema';
import { isUnnamed, userFrame } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { indexedPass, type Walk } from '../../trace/walk';

/** This part of a lock's waiting must fit the pattern. */
const SHARE = 0.9;
/** Without source lines, a critical section counts as empty if it is shorter. */
const EMPTY_NS = 20_000;

class Use {
  waitNs = 0;
  /** By thread, the waiting that fits. */
  readonly parkedNs = new Map<number, number>();
  /** The latest `request`, and whether the release that ended its wait was far from its lock call. */
  request = NONE;
  wasOpened = false;
}

export const gatesPass = indexedPass('gates', (trace): Walk<ReadonlySet<number>> => {
  const { kind, lock, thread, time, locks } = trace;
  const uses = new Map<number, Use>();
  const isWanted = new Uint8Array(locks.length);
  const acquired = new Int32Array(locks.length).fill(NONE);
  const takeEvent = (event: number): void => {
    const index = lock.get(event);
    if (kind.get(event) === Kind.Acquire) acquired[index] = event;
    else if (kind.get(event) === Kind.Abandon) isWanted[index] = 0;
    else if (kind.get(event) === Kind.Request && locks[index].kind === 'mutex') {
      const use = uses.get(index) ?? new Use();
      uses.set(index, use);
      // A second waiter: this is no gate of one thread's.
      if (isWanted[index]) use.waitNs += time.get(event) - time.get(use.request);
      [use.request, use.wasOpened, isWanted[index]] = [event, false, 1];
    } else if (kind.get(event) === Kind.Release && isWanted[index] && acquired[index] !== NONE) {
      const [use, section] = [uses.get(index) ?? new Use(), acquired[index]];
      if (thread.get(section) !== thread.get(use.request)) {
        use.wasOpened = !isScoped(trace, section, event);
        return;
      }
      const ns = time.get(section) - time.get(use.request);
      use.waitNs += ns;
      isWanted[index] = 0;
      if (use.wasOpened && isEmpty(trace, section, event))
        use.parkedNs.set(thread.get(event), (use.parkedNs.get(thread.get(event)) ?? 0) + ns);
    }
  };
  const isGate = ({ waitNs, parkedNs }: Use): boolean =>
    Math.max(0, ...parkedNs.values()) > SHARE * waitNs;
  return {
    take({ ordinary }) {
      for (let i = 0; i < ordinary.length; i++) takeEvent(ordinary[i]);
    },
    finish: () => new Set([...uses].filter(([, use]) => isGate(use)).map(([index]) => index)),
  };
});

export const gatesOf = gatesPass.of;

/** The release is in the function that took the lock. After a tail call it seems to be where that returns. */
function isScoped({ b, sites }: Trace, acquire: number, release: number): boolean {
  if (b.get(acquire) === NONE || b.get(release) === NONE) return true;
  const [from, to] = [acquire, release].map((event) => userFrame(sites[b.get(event)]));
  const isReturn =
    to.line > 0 && sites[b.get(acquire)].frames.some((frame) => lineKey(frame) === lineKey(to));
  return isReturn || isUnnamed(to) || from.function === to.function;
}

function isEmpty({ b, sites, time }: Trace, acquire: number, release: number): boolean {
  if (b.get(acquire) === NONE || b.get(release) === NONE) return false;
  const [from, to] = [acquire, release].map((event) => userFrame(sites[b.get(event)]));
  if (functionKey(from) !== functionKey(to)) return false;
  return from.line > 0
    ? to.line - from.line <= 1
    : time.get(release) - time.get(acquire) < EMPTY_NS;
}
