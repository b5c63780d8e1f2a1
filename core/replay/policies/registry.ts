import { declaredLock } from '../../trace/lock-file';
import { Flag, isTransfer } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { LockMachine } from '../lock-machine';
import type { LockState } from '../lock-state';
import { Step } from '../step';
import type { Replayable } from '../unordered';
import { combinerBanPolicy, sliceBanPolicy } from './ban-length';
import { asidePolicy, cohortPolicy, shufflingPolicy } from './grouping';
import type { Declared, Policy } from './policy';
import { stealingPolicy } from './stealing';
import { rankedUsagePolicy, shuffledUsagePolicy } from './usage';

const POLICIES: readonly Policy<unknown>[] = [
  shufflingPolicy,
  asidePolicy,
  cohortPolicy,
  stealingPolicy,
  combinerBanPolicy,
  sliceBanPolicy,
  rankedUsagePolicy,
  shuffledUsagePolicy,
];

/** Replays the policies that a lock promises, if it has any. It reports no other violation. */
export function policyMachineOf(trace: Trace, lock: number): Replayable<unknown> | undefined {
  const { kind, settings = {} } = trace.locks[lock];
  const entry = declaredLock(trace.meta, kind);
  // A policy goes by all that has happened so far.
  if (!entry || trace.meta.coverage !== 'all' || trace.meta.lostEvents > 0) return undefined;
  const declared: Declared = { entry, settings, has: (name) => entry.mechanisms.includes(name) };
  const policies = POLICIES.filter((policy) => policy.appliesTo(declared, trace));
  if (policies.length === 0) return undefined;

  const machine = new LockMachine(trace, lock);
  const silent = new Step(trace);
  const checked: Replayable<{ common: LockState; own: unknown[] }> = {
    initial: () => ({
      common: machine.initial(),
      own: policies.map((policy) => policy.initial(declared)),
    }),
    apply({ common, own }, step) {
      if (!(step.flags & Flag.Recursive) && !isTransfer(step.kind) && !machine.passesBy(step))
        for (let p = 0; p < policies.length; p++) policies[p].apply(own[p], common, step);
      machine.apply(common, silent.load(step.event));
    },
  };
  return checked;
}
