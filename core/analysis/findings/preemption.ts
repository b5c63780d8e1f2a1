/** The scheduler takes the CPU from a thread inside a critical section, and others pay for it. */
import { appendTo } from '../../groups';
import type { Finding } from '../../protocol/findings';
import { preemptionsOf } from '../../replay/thread-history';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import { Flag, NONE } from '../../trace/schema';
import { durationOf, type Trace } from '../../trace/trace';
import { formatCount, formatDuration, plural } from '../../units';
import { wholeLockTable } from '../lock-table';
import { stallClockOf } from '../stalls';
import { waitingBy } from '../waiting-clock';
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
  const stalled = stallClockOf(trace);
  const byLock = new Map<number, Incident[]>();
  for (const { event, end, sections } of preemptionsOf(trace)) {
    const from = trace.time[event];
    const to = end === NONE ? durationOf(trace) : trace.time[end];
    // A thread that waits for the recorder is held up by the recording, not by the scheduler.
    if (stalled && stalled(trace.by[event], to) > stalled(trace.by[event], from)) continue;
    for (const section of sections) {
      const lock = trace.lock[section];
      if (wholeLockTable(trace).totalsOf(lock).waitNs === 0) continue;
      appendTo(byLock, lock, { event, section, from, to, costNs: 0 });
    }
  }

  return [...byLock].flatMap(([lock, incidents]) => {
    const waiting = waitingBy(
      trace,
      lock,
      incidents.flatMap(({ from, to }) => [from, to]),
    );
    // Readers can be preempted together, and their waiters pay only once.
    let paidUntil = 0;
    for (const incident of incidents) {
      const from = Math.min(Math.max(incident.from, paidUntil), incident.to);
      incident.costNs = (waiting.get(incident.to) ?? 0) - (waiting.get(from) ?? 0);
      paidUntil = Math.max(paidUntil, incident.to);
    }
    return [false, true].flatMap((read) => {
      const costly = incidents.filter(
        ({ section, costNs }) => costNs > 0 && ((trace.flags[section] & Flag.Read) !== 0) === read,
      );
      return costly.length > 0 ? [preemptionFinding(trace, lock, costly, read)] : [];
    });
  });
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
    severity:
      lostNs >= WARNING_SHARE * wholeLockTable(trace).totalsOf(lock).waitNs ? 'warning' : 'info',
    title: `${read ? 'A reader' : 'The holder'} of ${ref.name} was preempted ${times} while others waited`,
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
