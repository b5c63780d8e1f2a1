import { UserError } from '../../errors';
import type { FindingKind } from '../../protocol/findings';

const KNOWN: Readonly<Record<FindingKind, true>> = {
  deadlock: true,
  hang: true,
  misuse: true,
  fault: true,
  'lock-order-inversion': true,
  contention: true,
  convoy: true,
  starvation: true,
  'unfair-usage': true,
  'holder-preemption': true,
  'reader-preemption': true,
  'waiter-preemption': true,
  'slow-wakeup': true,
  'rcu-reader-preemption': true,
  'interrupt-preemption': true,
};

const KINDS = Object.keys(KNOWN) as readonly FindingKind[];

/** Reads a list such as `deadlock,convoy`. `any` stands for all kinds. */
export function parseKinds(list: string): FindingKind[] {
  return list.split(',').flatMap((part) => {
    const word = part.trim();
    const kinds = KINDS.filter((kind) => word === kind || word === 'any');
    if (kinds.length > 0) return kinds;
    throw new UserError(
      `"${word}" is no kind of finding. The kinds are ${KINDS.join(', ')} and any.`,
    );
  });
}
