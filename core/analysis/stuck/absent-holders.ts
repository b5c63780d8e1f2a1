/** Finds the waits whose holder does not exist: it has ended, or a fork has left it behind. */
import { nextOfLock } from '../../trace/lock-index';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { siblingsOf } from './liveness';
import { holdOf, type Scene, type Stance, type Wait } from './scene';

/** The statuses of a program that a timeout or a signal ended begin here. */
const FIRST_FORCED_EXIT = 124;
/** When a process dies its threads end within this time of each other, and none is to blame. */
export const DYING_NS = 100e6;

export function markAbsentHolders(scene: Scene): void {
  for (const stance of scene.stances.values()) {
    const { wait } = stance;
    if (!wait || wait.timed || wait.thing.kind === 'thread') continue;
    wait.gone = leftByFork(scene, stance, wait) ?? wait.gone ?? endedHolder(scene, stance, wait);
  }
}

/** The `fork` that made the process, or `NONE`. */
export function forkOf({ trace, history }: Scene, pid: number): number {
  const first = trace.threads.findLastIndex((thread) => thread.tid === pid && thread.pid === pid);
  const origin = history.threads[first]?.origin ?? NONE;
  return origin !== NONE && trace.kind.get(origin) === Kind.Fork ? origin : NONE;
}

function endedHolder(scene: Scene, stance: Stance, wait: Wait): Wait['gone'] {
  const { trace, history, timeNs } = scene;
  if (!stance.pictured && (trace.meta.exitStatus ?? FIRST_FORCED_EXIT) < FIRST_FORCED_EXIT)
    return undefined;
  const waiterEnd = history.threads[stance.thread].end;
  const waitedUntil = waiterEnd === NONE ? timeNs : trace.time.get(waiterEnd);
  for (const [thread, hold] of wait.blockers) {
    const { end } = history.threads[thread];
    if (!hold || hold.queued || end === NONE) continue;
    const diedTogether =
      stance.sinceNs < trace.time.get(end) && waitedUntil - trace.time.get(end) < DYING_NS;
    if (!diedTogether) return { why: 'ended', thread, hold };
  }
  return undefined;
}

function leftByFork(scene: Scene, stance: Stance, wait: Wait): Wait['gone'] {
  const { trace, history } = scene;
  const { awaited, thing, gone, event } = wait;
  if (wait.blockers.size > 0 || awaited?.sharedWith || awaited?.wronglyPrivate || awaited?.cleared)
    return undefined;
  const process = scene.processes.get(stance.pid);
  if (process && !process.forked) return undefined;
  // An owner from this very process took the lock after the fork.
  if (gone && trace.threads[gone.thread]?.pid === stance.pid) return undefined;

  const fork = forkOf(scene, stance.pid);
  const isUntouched =
    event !== NONE &&
    trace.kind.get(event) !== Kind.Wait &&
    history.lastWrite[thing.lock] === NONE &&
    history.lastRelease[thing.lock] === NONE;
  const acquire =
    fork !== NONE && isUntouched ? heldAtFork(trace, thing.lock, fork, gone?.thread ?? NONE) : NONE;
  if (acquire !== NONE)
    return { why: 'fork', thread: trace.thread.get(acquire), hold: holdOf(trace, acquire) };
  if (!process) return undefined;
  if (gone) return { why: 'fork', thread: gone.thread };
  // These name no owner. A child's only thread cannot have found them taken in any other way.
  const isAlone = siblingsOf(scene, stance).length === 0;
  const isLock =
    ['static guard', 'libc lock', 'rwlock', 'Rust lock'].includes(thing.kind) &&
    history.sectionsOf(thing.lock).length === 0;
  return isAlone && isLock ? { why: 'fork', thread: NONE } : undefined;
}

/**
 * The parent's section on the lock that the child has a copy of: the one that was open as the fork
 * began, or else the next, since the memory is copied a little later.
 */
function heldAtFork(trace: Trace, copy: number, fork: number, owner: number): number {
  const { address, kind } = trace.locks[copy];
  const { pid } = trace.threads[trace.thread.get(fork)];
  let next = NONE;
  for (let lock = 0; lock < trace.locks.length && address !== undefined; lock++) {
    if (lock === copy || trace.locks[lock].address !== address || trace.locks[lock].kind !== kind)
      continue;
    const open = new Map<number, number>();
    for (let event = NONE; (event = nextOfLock(trace, lock, event + 1)) !== NONE;) {
      const thread = trace.thread.get(event);
      const counts = trace.threads[thread].pid === pid && (owner === NONE || thread === owner);
      if (!counts || trace.flags.get(event) & Flag.Recursive) continue;
      if (event > fork && open.size > 0) break;
      if (trace.kind.get(event) === Kind.Release) open.delete(thread);
      if (trace.kind.get(event) !== Kind.Acquire) continue;
      if (event < fork) open.set(thread, event);
      else if (next === NONE) next = event;
    }
    if (open.size > 0) return Math.min(...open.values());
  }
  return next;
}
