import type { Finding, TimeRange } from '../../protocol';
import { indexed } from '../../trace/derived';
import type { Trace } from '../../trace/trace';
import { findMisuse, findStuck } from '../stuck/verdicts';
import { findExploredFault } from './explored-fault';
import { findInversions } from './inversion';
import { findSlowness } from './slowness';

/** These find what is wrong with a program, however fast it is. */
const FAULT_DETECTORS: readonly ((trace: Trace) => Finding[])[] = [
  findStuck,
  findMisuse,
  findInversions,
];

/** More of one kind would hide the other kinds. */
const PER_KIND = 20;

/** Errors first, for they cost all the time there is; then the causes of waiting; the minor ones last. */
export const findingsOf = indexed('findings', (trace): Finding[] => {
  // An explored schedule's times mean nothing, and it ends in the middle of every other wait.
  if (trace.meta.fault) return findExploredFault(trace);
  const faults = FAULT_DETECTORS.flatMap((detect) => detect(trace));
  const isError = ({ severity }: Finding): number => Number(severity === 'error');
  const counts = new Map<string, number>();
  // One moment's waits say nothing of where the time goes.
  const isOneMoment = trace.meta.notes.some(({ label }) => label === 'picture only');
  return [...(isOneMoment ? [] : findSlowness(trace, beforeStuck(trace, faults))), ...faults]
    .sort((x, y) => Number(!!x.minor) - Number(!!y.minor) || isError(y) - isError(x))
    .filter(({ kind }) => {
      const count = (counts.get(kind) ?? 0) + 1;
      counts.set(kind, count);
      return count <= PER_KIND;
    });
});

/** The waiting in a deadlock or a hang is that finding's. Contention is what came before. */
function beforeStuck(trace: Trace, faults: readonly Finding[]): TimeRange | undefined {
  const stuck = faults.filter(({ kind }) => /^(deadlock|hang)$/.test(kind));
  const times = stuck.map(({ position }) => trace.time.get(position - 1) ?? 0);
  return times.length > 0 ? { from: 0, to: Math.min(...times) } : undefined;
}
