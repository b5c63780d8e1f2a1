/** A thread with long sections gets most of the lock's time, while one with short sections waits. */
import type { Finding, ThreadUsage } from '../../protocol';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import type { Trace } from '../../trace/trace';
import { formatDuration, formatShare } from '../../units';
import { contendedLocks } from './contended-locks';
import { placesOf } from './places';

const MIN_ACQUISITIONS = 10;
/** For the usual section, and for the total. */
const MIN_RATIO = 2;
/** A thread that hardly asks for the lock is not short of it. */
const MIN_WAIT_SHARE = 0.25;

export function findUnfairUsage(trace: Trace): Finding[] {
  return contendedLocks(trace).flatMap(({ lock, threads }): Finding[] => {
    const regulars = threads.filter(({ acquisitions }) => acquisitions >= MIN_ACQUISITIONS);
    const heavy = regulars.at(0);
    const light = heavy && regulars.findLast((thread) => isShortChanged(thread, heavy));
    if (!heavy || !light) return [];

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
        message: `${much} holds the lock for ${formatDuration(heavy.hold.p50)} at a time${inSite(trace, trace.b[section])}, ${little} for ${formatDuration(light.hold.p50)}. The lock counts turns and not time, so ${little} waited ${formatDuration(light.waitNs)} to hold it for ${formatDuration(light.holdNs)}.`,
        remedy:
          'Break the long sections into shorter ones, or use a lock that shares out time and not turns, such as u-SCL or flat combining with bans.',
        lostNs: Math.round(excessNs),
        position: section + 1,
        lock: ref,
        places: placesOf([`${much}'s long section`, locationOfSite(trace, trace.b[section])]),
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
