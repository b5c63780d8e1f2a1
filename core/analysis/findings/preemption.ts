/** The scheduler takes the CPU from a thread inside a critical section, and others pay for it. */
import { appendTo } from '../../groups';
import type { Finding } from '../../protocol/findings';
import { threadHistory } from '../../replay/thread-history';
import { showsBlockers } from '../../trace/lock-index';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import { Flag, NONE } from '../../trace/schema';
import { durationOf, type Trace } from '../../trace/trace';
import { formatCount, formatDuration, plural } from '../../units';
import { lockTable } from '../survey';
import { stallClockOf } from '../stalls';
import { placesOf } from './places';

/** Of the lock's waiting. */
const WARNING_SHARE = 0.1;

interface Incident {
  event: number;
  /** The `acquire` event of the section that it interrupts. */
  section: number;
  from: number;
  to: number;
  costNs: number;
}

export function findHolderPreemptions(trace: Trace): Finding[] {
  if (!showsBlockers(trace)) return [];
  const stalled = stallClockOf(trace);
  const byLock = new Map<number, Incident[]>();
  // Readers can be preempted together, and their waiters pay only once.
  const paid = new Map<number, number>();
  for (const { event, end, sections, waitedBefore, waitedAfter } of threadHistory(trace)
    .preemptions) {
    const from = trace.time[event];
    const to = end === NONE ? durationOf(trace) : trace.time[end];
    // A thread that waits for the recorder is held up by the recording, not by the scheduler.
    if (stalled?.(trace.by[event], from, to)) continue;
    sections.forEach((section, i) => {
      const lock = trace.lock[section];
      const costNs = waitedAfter[i] - Math.max(waitedBefore[i], paid.get(lock) ?? 0);
      if (costNs <= 0) return;
      paid.set(lock, waitedAfter[i]);
      appendTo(byLock, lock, { event, section, from, to, costNs });
    });
  }

  return [...byLock].flatMap(([lock, incidents]) =>
    [false, true].flatMap((read) => {
      const own = incidents.filter(
        ({ section }) => ((trace.flags[section] & Flag.Read) !== 0) === read,
      );
      return own.length > 0 ? [preemptionFinding(trace, lock, own, read)] : [];
    }),
  );
}

function preemptionFinding(
  trace: Trace,
  lock: number,
  incidents: readonly Incident[],
  read: boolean,
): Finding {
  const worst = incidents.reduce((x, y) => (y.costNs > x.costNs ? y : x));
  const lostNs = incidents.reduce((sum, { costNs }) => sum + costNs, 0);
  const ref = lockRef(trace, lock);
  const who = threadName(trace, trace.thread[worst.event]);
  const site = trace.b[worst.section];
  const inferred = incidents.some(({ event }) => trace.flags[event] & Flag.Inferred);
  const times = incidents.length === 1 ? 'once' : plural(incidents.length, 'time');
  return {
    kind: read ? 'reader-preemption' : 'holder-preemption',
    scheduler: 'os',
    severity: lostNs >= WARNING_SHARE * lockTable(trace).totalsOf(lock).waitNs ? 'warning' : 'info',
    title: `${read ? 'A reader' : 'The holder'} of ${ref.name} was preempted by the OS ${times} while others waited`,
    message: [
      `${who} lost its CPU for ${formatDuration(worst.to - worst.from)} inside a section that began${inSite(trace, site) || ' earlier'}, and the threads behind it waited ${formatDuration(worst.costNs)} meanwhile.`,
      ...(incidents.length > 1
        ? [`That is the costliest of the ${formatCount(incidents.length)}.`]
        : []),
      ...(inferred ? ['The preemptions are inferred from CPU time.'] : []),
    ].join(' '),
    remedy:
      'Run no more busy threads than there are CPUs, or pin them. Shorter sections are hit less often, and waiters that sleep leave their CPUs to the holder.',
    lostNs,
    position: worst.event + 1,
    lock: ref,
    places: placesOf(['preempted inside this section', locationOfSite(trace, site)]),
    ...(inferred ? { inferred } : {}),
  };
}
