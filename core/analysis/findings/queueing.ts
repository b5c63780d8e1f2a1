/** A queue that never drains, and one that never moves for one thread. */
import type { Finding, LockDetail } from '../../protocol';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { formatCount, formatDuration, plural } from '../../units';
import type { Convoys, OvertakenWait } from '../queue-watch';
import { queuesOf } from '../survey';
import { contendedLocks } from './contended-locks';
import { placesOf } from './places';

const STARVED_OVERTAKES_PER_THREAD = 8;

export function findConvoys(trace: Trace): Finding[] {
  return Array.from(queuesOf(trace).convoys, ([lock, runs]) => convoyFinding(trace, lock, runs));
}

export function findStarvation(trace: Trace): Finding[] {
  return contendedLocks(trace).flatMap((detail) => {
    const waits = starvedWaits(trace, detail);
    return waits.length > 0 ? [starvationFinding(trace, detail.lock, waits)] : [];
  });
}

function totalWait(waits: readonly { waitNs: number }[]): number {
  return waits.reduce((sum, { waitNs }) => sum + waitNs, 0);
}

function convoyFinding(trace: Trace, index: number, runs: Convoys): Finding {
  const { first, handoffs, waitNs, waiters } = runs.longest;
  const lock = lockRef(trace, index);
  const others =
    runs.count > 1 ? ` That is the longest of ${formatCount(runs.count)} convoys.` : '';
  return {
    kind: 'convoy',
    severity: 'warning',
    title: `Threads move through ${lock.name} in a convoy`,
    message: `For ${formatCount(handoffs)} hand-offs in a row the queue never drained. Each thread waited ${formatDuration(waitNs / handoffs)} on average and left about ${plural(Math.round(waiters / handoffs), 'other')} waiting, so all of them ran at the pace of the lock.${others}`,
    remedy:
      'Give the queue a chance to drain: come back to the lock less often, do more for each acquisition, split the lock, or use no more threads than CPUs.',
    lostNs: runs.waitNs,
    position: first + 1,
    lock,
    places: placesOf(['the convoy passes here', locationOfSite(trace, trace.b.get(first))]),
  };
}

function starvedWaits(trace: Trace, { lock, threads }: LockDetail): OvertakenWait[] {
  return (queuesOf(trace).overtaken.get(lock) ?? []).filter(
    ({ overtaken }) => overtaken >= STARVED_OVERTAKES_PER_THREAD * threads.length,
  );
}

function starvationFinding(trace: Trace, index: number, waits: readonly OvertakenWait[]): Finding {
  const { thread, site, read, request, acquire, overtaken, waitNs } = waits.reduce((x, y) =>
    y.waitNs > x.waitNs ? y : x,
  );
  const lock = lockRef(trace, index);
  const who = threadName(trace, thread);
  const never = acquire === NONE ? ', and never got it' : '';
  const others =
    waits.length > 1 ? ` That is the worst of ${formatCount(waits.length)} such waits.` : '';
  return {
    kind: 'starvation',
    severity: 'warning',
    title: `${who} starves on ${lock.name}`,
    message: `${who} waited ${formatDuration(waitNs)}${inSite(trace, site)}${never}. Meanwhile threads that had asked later got the lock ${formatCount(overtaken)} times.${others}`,
    remedy:
      !read && lock.kind.includes('rw')
        ? 'Use a lock that prefers writers or takes turns, for example with PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP.'
        : 'Use a lock that serves in order of arrival, such as a ticket or MCS lock, or keep the other threads from taking it again straight after they release it.',
    lostNs: totalWait(waits),
    position: request + 1,
    lock,
    places: placesOf([`${who} waits here`, locationOfSite(trace, site)]),
  };
}
