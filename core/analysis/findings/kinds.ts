import type { FindingKind } from '../../protocol/findings';

const KNOWN: Readonly<Record<FindingKind, true>> = {
  deadlock: true,
  'lock-order-inversion': true,
  contention: true,
  convoy: true,
  starvation: true,
  'unfair-usage': true,
  'holder-preemption': true,
  'reader-preemption': true,
  'waiter-preemption': true,
  'slow-wakeup': true,
};

export const FINDING_KINDS = Object.keys(KNOWN) as readonly FindingKind[];
