/** A thread with long sections gets most of the lock's time, while one with short sections waits. */
import type { Finding, ThreadUsage } from '../../protocol';
import { indexed } from '../../trace/derived';
import { eachOfKind } from '../../trace/lock-index';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { formatDuration, formatShare } from '../../units';
import { gatesOf } from '../causes/gates';
import { preemptedNs, waitingOf } from '../causes/pass';
import { contendedLocks } from './contended-locks';
import { placesOf } from './places';

const MIN_ACQUISITIONS = 10;
/** For the usual section, and for the total. */
const MIN_RATIO = 2;
/** A thread that hardly asks for the lock is not short of it. */
const MIN_WAIT_SHARE = 0.25;

/** With a condition wait in this part of its sections, a mutex is there to park threads. */
const PARKING_SHARE = 0.2;

/** So it is where the only other thread has next to no critical section, in itself and by comparison. */
const PASSING_NS = 2000;
const PASSING_RATIO = 1000;

/** By mutex, how often it was given up for a condition wait. */
const parkings = indexed('parkings', (trace) => {
  const counts = new Uint32Array(trace.locks.length);
  for (const wait of eachOfKind(trace, Kind.Wait))
    if (trace.a.get(wait) !== NONE) counts[trace.a.get(wait)]++;
  return counts;
});

export function findUnfairUsage(trace: Trace): Finding[] {
  const waiting = waitingOf(trace);
  return contendedLocks(trace).flatMap(({ lock, threads, acquisitions }): Finding[] => {
    const regulars = threads.filter((thread) => thread.acquisitions >= MIN_ACQUISITIONS);
    const heavy = regulars.at(0);
    const light = heavy && regulars.findLast((thread) => isShortChanged(thread, heavy));
    if (!heavy || !light || parkings(trace)[lock] >= PARKING_SHARE * acquisitions) return [];
    const onlyPasses =
      regulars.length === 2 &&
      light.hold.p50 < PASSING_NS &&
      heavy.hold.p50 > PASSING_RATIO * light.hold.p50;
    if (onlyPasses || gatesOf(trace).has(lock)) return [];
    // Time without a CPU is the scheduler's doing, and no use of the lock.
    const own = 1 - preemptedNs(trace, waiting, lock, heavy.thread) / heavy.holdNs;
    const used = {
      ...heavy,
      holdNs: own * heavy.holdNs,
      hold: { ...heavy.hold, p50: own * heavy.hold.p50 },
    };
    if (!isShortChanged(light, used)) return [];

    const fairShare = 1 / regulars.length;
    const excessNs = regulars
      .filter(({ share }) => share > fairShare)
      .reduce((sum, { share, blameNs }) => sum + blameNs * (1 - fairShare / share), 0);
    const section = heavy.costliestEvent - 1;
    const [much, little] = [threadName(trace, heavy.thread), threadName(trace, light.thread)];
    const ref = lockRef(trace, lock);
    return [
      {
        kind: 'unfair-usage',
        severity: 'info',
        title: `${much} gets ${formatShare(heavy.share)} of the time on ${ref.name}, ${little} only ${formatShare(light.share)}`,
        message: `${much} holds the lock for ${formatDuration(heavy.hold.p50)} at a time${inSite(trace, trace.b.get(section))}, ${little} for ${formatDuration(light.hold.p50)}. The lock counts turns and not time, so ${little} waited ${formatDuration(light.waitNs)} to hold it for ${formatDuration(light.holdNs)}.`,
        remedy:
          'Break the long critical sections into shorter ones, or use a lock that shares out time and not turns, such as u-SCL or flat combining with bans.',
        lostNs: Math.round(own * excessNs),
        position: section + 1,
        lock: ref,
        places: placesOf([
          `${much}'s long critical section`,
          locationOfSite(trace, trace.b.get(section)),
        ]),
      },
    ];
  });
}

function isShortChanged(light: ThreadUsage, heavy: ThreadUsage): boolean {
  return (
    light !== heavy &&
    heavy.hold.p50 > 0 &&
    heavy.hold.p50 >= MIN_RATIO * light.hold.p50 &&
    heavy.holdNs >= MIN_RATIO * light.holdNs &&
    light.waitNs >= MIN_WAIT_SHARE * heavy.holdNs
  );
}
