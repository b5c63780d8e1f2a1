/** Replays a whole trace, and reports the invariants that it breaks. */
import { faultEventOf } from '../trace/fault';
import { eachOfKind } from '../trace/lock-index';
import { Kind, NONE } from '../trace/schema';
import type { Progress } from '../trace/source';
import type { Trace } from '../trace/trace';
import { stretchesOf, type Stretch } from '../trace/walk';
import { LockMachine } from './lock-machine';
import { elaborateLocks, LockSet } from './lock-set';
import type { LockState } from './lock-state';
import { applyToMachine, initialMachine } from './machine';
import { policyMachineOf } from './policies/registry';
import { applyToProgress, initialProgress, lacksOfProgress, showsProgress } from './progress';
import { Step, type Violation } from './step';
import { Tolerance, type Rerun } from './unordered';

/** So many locks with a large state share a pass. */
const LOCKS_AT_ONCE = 8192;

/** The other rules rest on a lock's state, which a trace that begins in the middle of a run lacks. */
const NEED_NO_PAST: ReadonlySet<string> = new Set(['mutual-exclusion', 'section-once']);

export interface CheckResult {
  /** The earliest ones, in order. */
  violations: Violation[];
  total: number;
  /** Apparent violations that a gap in the recording can explain. They are not in `total`. */
  unverifiable: number;
}

/** Keeps the first `limit` broken invariants. */
export function checkTrace(trace: Trace, limit = 1000, progress?: Progress): CheckResult {
  const result: CheckResult = { violations: [], total: 0, unverifiable: 0 };
  const gaps = firstGaps(trace);
  const keepEarliest = (): void => {
    result.violations.sort((x, y) => x.event - y.event).splice(limit);
  };
  const report = (violation: Violation): void => {
    const { event, other } = violation;
    const involved = [trace.thread.get(event), trace.by.get(event), other];
    const lacksPast = trace.meta.coverage === 'tail' && !NEED_NO_PAST.has(violation.rule);
    if (lacksPast || involved.some((thread) => (gaps.get(thread) ?? Infinity) <= event)) {
      result.unverifiable++;
      return;
    }
    result.total++;
    if (result.violations.push(violation) > 2 * limit) keepEarliest();
  };
  const tolerance = new Tolerance(trace, report);

  const groups = inGroups(elaborateLocks(trace));
  const later = groups.slice(1);
  const first = new Uint8Array(trace.locks.length).fill(1);
  for (const lock of later.flat()) first[lock] = 0;
  const suspects = new Map<number, number>();
  checkLocks(trace, first, suspects, progress);
  for (const group of later) {
    const isFollowed = new Uint8Array(trace.locks.length);
    for (const lock of group) isFollowed[lock] = 1;
    checkLocks(trace, isFollowed, suspects);
  }
  for (const group of inGroups([...suspects])) rerunLocks(trace, group, tolerance);
  checkThreads(trace, tolerance);
  for (const group of groups) checkPolicies(trace, group, tolerance);
  checkProgress(trace).forEach(report);
  // The replay sees no memory, so most of what `explore` finds is known only by its word.
  const [{ fault }, event] = [trace.meta, faultEventOf(trace)];
  if (fault && event !== NONE && (fault.kind !== 'invariant' || result.total === 0))
    report({ event, rule: fault.kind, message: fault.text.replace(/\.$/, ''), other: NONE });
  keepEarliest();
  return result;
}

function inGroups<Item>(items: readonly Item[]): Item[][] {
  return Array.from({ length: Math.ceil(items.length / LOCKS_AT_ONCE) }, (_, group) =>
    items.slice(group * LOCKS_AT_ONCE, (group + 1) * LOCKS_AT_ONCE),
  );
}

/** In the trace's own order. `suspects` gets each lock that fails, with the steps it had passed. */
function checkLocks(
  trace: Trace,
  isFollowed: Uint8Array,
  suspects: Map<number, number>,
  progress?: Progress,
): void {
  const locks = new LockSet(trace, isFollowed);
  const steps = new Uint32Array(trace.locks.length + 1);
  const step = new Step(trace, () => {
    suspects.set(step.lock, steps[step.lock + 1]);
    isFollowed[step.lock] = 0;
  });
  const take = ({ events }: Stretch): void => {
    for (let i = 0; i < events.length; i++) {
      locks.apply(step, events[i]);
      steps[trace.lock.get(events[i]) + 1]++;
    }
  };
  for (const stretch of stretchesOf(trace)) {
    take(stretch);
    progress?.(stretch.end / trace.length);
  }
}

function rerunLocks(trace: Trace, suspects: [number, number][], tolerance: Tolerance): void {
  const reruns = new Map<number, Rerun<LockState>>();
  for (const [lock, passed] of suspects)
    reruns.set(lock, tolerance.rerun(new LockMachine(trace, lock), passed));
  for (let event = 0; event < trace.length; event++) reruns.get(trace.lock.get(event))?.add(event);
  for (const rerun of reruns.values()) rerun.finish();
}

function checkPolicies(trace: Trace, locks: readonly number[], tolerance: Tolerance): void {
  const followed = new Map(
    locks.flatMap((lock) => {
      const machine = policyMachineOf(trace, lock);
      return machine ? [[lock, { machine, state: machine.initial(), passed: 0 }]] : [];
    }),
  );
  const reruns = new Map<number, Rerun<unknown>>();
  const step = new Step(trace, () => {
    const failed = followed.get(step.lock);
    if (failed) reruns.set(step.lock, tolerance.rerun(failed.machine, failed.passed));
    followed.delete(step.lock);
  });
  for (let event = 0; event < trace.length && followed.size > 0; event++) {
    const lock = followed.get(trace.lock.get(event));
    if (!lock) continue;
    lock.machine.apply(lock.state, step.load(event));
    lock.passed++;
  }
  for (let event = 0; event < trace.length && reruns.size > 0; event++)
    reruns.get(trace.lock.get(event))?.add(event);
  for (const rerun of reruns.values()) rerun.finish();
}

function checkProgress(trace: Trace): Violation[] {
  if (!showsProgress(trace)) return [];
  const [state, step] = [initialProgress(), new Step(trace)];
  for (let event = 0; event < trace.length; event++) applyToProgress(state, step.load(event));
  return lacksOfProgress(trace, state);
}

function checkThreads(trace: Trace, tolerance: Tolerance): void {
  const threads = trace.threads.length;
  const state = initialMachine(threads);
  let failed = NONE;
  const step = new Step(trace, ({ event }) => (failed = event));
  for (const { ordinary } of stretchesOf(trace)) {
    for (let i = 0; i < ordinary.length && failed === NONE; i++)
      applyToMachine(state, step.load(ordinary[i]));
  }
  if (failed === NONE) return;
  const machine = { initial: () => initialMachine(threads), apply: applyToMachine };
  // This state grows with the threads, and so it is copied less often.
  const rerun = tolerance.rerun(machine, failed, 64 * Math.max(threads, 1));
  for (let event = 0; event < trace.length; event++) rerun.add(event);
  rerun.finish();
}

/** For each thread that lost events, the last of its events before the first loss. */
function firstGaps(trace: Trace): Map<number, number> {
  const gaps = new Map<number, number>();
  for (const lost of eachOfKind(trace, Kind.Lost)) {
    const thread = trace.thread.get(lost);
    if (gaps.has(thread)) continue;
    let start = lost;
    do start = trace.by.lastIndexOf(thread, start - 1);
    while (start > 0 && trace.lock.get(start) === NONE);
    gaps.set(thread, Math.max(start, 0));
  }
  return gaps;
}
