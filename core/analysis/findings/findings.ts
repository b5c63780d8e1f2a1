import type { Finding } from '../../protocol/findings';
import { oncePerTrace } from '../../trace/derived';
import type { Trace } from '../../trace/trace';
import { findContention } from './contention';
import { findDeadlocks } from './deadlock';
import { findInversions } from './inversion';
import { findHolderPreemptions } from './preemption';
import { findConvoys, findStarvation } from './queueing';
import { findSchedulingDelays } from './scheduling';
import { findUnfairUsage } from './unfair-usage';

const DETECTORS: readonly ((trace: Trace) => Finding[])[] = [
  findDeadlocks,
  findInversions,
  findContention,
  findConvoys,
  findStarvation,
  findUnfairUsage,
  findHolderPreemptions,
  findSchedulingDelays,
];

/** More of one kind would hide the other kinds. */
const PER_KIND = 20;

/** Deadlocks first, for they cost all the time there is; the rest by time lost. */
export const findingsOf = oncePerTrace((trace): Finding[] => {
  const isDeadlock = ({ kind }: Finding): number => Number(kind === 'deadlock');
  const counts = new Map<string, number>();
  return DETECTORS.flatMap((detect) => detect(trace))
    .sort((x, y) => isDeadlock(y) - isDeadlock(x) || y.lostNs - x.lostNs)
    .filter(({ kind }) => {
      const count = (counts.get(kind) ?? 0) + 1;
      counts.set(kind, count);
      return count <= PER_KIND;
    });
});
