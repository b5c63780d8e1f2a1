/** What conditions, semaphores and barriers share: threads that are inside a call to wait. */
import type { ObjectWaiter } from '../../protocol/objects';
import { listNames } from '../../trace/names';
import { formatDuration } from '../../units';
import { choice, type Step } from '../step';

/** By thread, oldest first. */
export type Waiters = Map<number, { since: number; woken: boolean }>;

export function sleepersOf(waiters: Waiters): number[] {
  return [...waiters].flatMap(([thread, { woken }]) => (woken ? [] : thread));
}

export function wakeAll(waiters: Waiters): void {
  for (const waiter of waiters.values()) waiter.woken = true;
}

export function showWaiters(waiters: Waiters): ObjectWaiter[] {
  return Array.from(waiters, ([thread, waiter]) => ({ thread, ...waiter }));
}

export function namesOf(threads: readonly number[], step: Step): string {
  return listNames(threads.map((thread) => step.name(thread)));
}

export function objectOf({ trace, lock }: Step): string {
  return trace.locks[lock].name;
}

export function afterWaiting(waiters: Waiters, step: Step): string {
  const waiter = waiters.get(step.thread);
  return waiter ? ` after ${formatDuration(step.time - waiter.since)}` : '';
}

/** For a `wait-end`: whether it got what it waited for. */
export function succeeds(step: Step): boolean {
  const outcome = choice('outcome', step.a);
  return outcome !== 'timeout' && outcome !== 'failed';
}

export function narrateFailure(waiters: Waiters, step: Step): string {
  const how = choice('outcome', step.a) === 'timeout' ? 'times out' : 'is interrupted';
  return `${step.who}'s wait on ${objectOf(step)} ${how}${afterWaiting(waiters, step)}.`;
}
