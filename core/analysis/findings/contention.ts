/** A lock that threads spend much of the run waiting for, and the line that keeps them waiting. */
import type { Finding, LockDetail, Totals } from '../../protocol';
import { describeLocation, lockRef } from '../../trace/names';
import { durationOf, type Trace } from '../../trace/trace';
import { formatCount, formatDuration, formatShare, plural } from '../../units';
import { lockDetails } from '../survey';
import { contendedLocks } from './contended-locks';
import { findDeadlocks } from './deadlock';
import { placesOf } from './places';

const MIN_WAIT_NS = 1e6;
/** As parts of the run's duration. */
const MIN_SHARE = 0.05;
const WARNING_SHARE = 0.25;
/** Below this, taking and passing on the lock costs about as much as the work under it. */
const SHORT_HOLD_NS = 2000;

export function findContention(trace: Trace): Finding[] {
  // Waiting in a deadlock is that finding's. Contention is what came before.
  const deadlocks = findDeadlocks(trace).map(({ position }) => trace.time[position - 1]);
  const range = deadlocks.length > 0 ? { from: 0, to: Math.min(...deadlocks) } : undefined;
  const runNs = range?.to ?? durationOf(trace);
  const matters = ({ waitNs }: Totals): boolean =>
    waitNs >= Math.max(MIN_WAIT_NS, MIN_SHARE * runNs);
  const locks = contendedLocks(trace)
    .filter(matters)
    .map(({ lock }) => lock);
  return lockDetails(trace, locks, range)
    .filter(matters)
    .map((detail) => (detail.waitsOnly ? waitingFinding : contentionFinding)(trace, detail, runNs));
}

function contentionFinding(trace: Trace, detail: LockDetail, runNs: number): Finding {
  const { lock, name, waitNs, contended, acquisitions, sites, blameNs } = detail;
  const blamed = sites.toSorted((x, y) => y.blameNs - x.blameNs).at(0);
  const waiting = sites.at(0);
  const idleShare = 1 - Math.min(1, blameNs / waitNs);
  const sentences = [
    `${formatCount(contended)} of its ${formatCount(acquisitions)} acquisitions found it taken, in a run of ${formatDuration(runNs)}.`,
  ];
  if (blamed && blamed.blameNs > 0) {
    sentences.push(
      `For ${formatShare(Math.min(1, blamed.blameNs / waitNs))} of the waiting it was held from ${describeLocation(blamed.location)}, which keeps it for ${formatDuration(blamed.hold.p50)} as a rule and ${formatDuration(blamed.hold.max)} at most.`,
    );
  }
  if (idleShare >= 0.25) {
    sentences.push(
      `For ${formatShare(idleShare)} of the waiting nobody held it: the waiters had yet to wake up or to get a CPU.`,
    );
  }
  const sameLine = blamed === waiting;
  const { holdNs, acquisitions: holds } = blamed ?? detail;
  return {
    kind: 'contention',
    severity: waitNs >= WARNING_SHARE * runNs ? 'warning' : 'info',
    title: `Threads waited ${formatDuration(waitNs)} for ${name}`,
    message: sentences.join(' '),
    remedy:
      holdNs < SHORT_HOLD_NS * holds
        ? 'The sections are short, so take the lock less often: batch the updates, keep them per thread, or split the data over several locks.'
        : 'Move work that needs no protection, above all I/O and allocation, out of the critical section, or split the data over several locks.',
    lostNs: waitNs,
    position: detail.costliestEvent,
    lock: lockRef(trace, lock),
    places: placesOf(
      [
        sameLine ? 'waits here, and holds it while others wait' : 'holds it while others wait',
        blamed?.location,
      ],
      ['waits longest here', sameLine ? null : waiting?.location],
    ),
  };
}

/** From a source that sees no holder, so there is nobody to blame. */
function waitingFinding(trace: Trace, detail: LockDetail, runNs: number): Finding {
  const { lock, name, kind, waitNs, contended, wait, sites, costliestEvent } = detail;
  const isFutex = kind === 'futex';
  const busiest = sites.at(0);
  return {
    kind: 'contention',
    severity: !isFutex && waitNs >= WARNING_SHARE * runNs ? 'warning' : 'info',
    title: `Threads waited ${formatDuration(waitNs)} ${isFutex ? 'on' : 'for'} ${name}`,
    message: [
      `The kernel saw ${plural(contended, 'wait')} of up to ${formatDuration(wait.max)}, in a run of ${formatDuration(runNs)}.`,
      ...(busiest
        ? [
            `${formatShare(busiest.waitNs / waitNs)} of the waiting was in ${describeLocation(busiest.location)}.`,
          ]
        : []),
      isFutex
        ? 'A futex may be a lock, but also a condition variable or a join, where waiting does no harm.'
        : 'It does not say who held the lock.',
    ].join(' '),
    remedy: isFutex
      ? 'See from the call stack whether it is a lock. If it is a pthread lock, "lockscope record" also shows who holds it.'
      : 'The call stacks show which system calls or page faults lead here. Make fewer of them at the same time.',
    lostNs: waitNs,
    position: costliestEvent,
    lock: lockRef(trace, lock),
    places: placesOf(['waits longest here', busiest?.location]),
  };
}
