/** What a thread is doing, in a word or a few. */
import { listNames, threadName } from '../trace/names';
import { Kind, NONE } from '../trace/schema';
import { ordinal } from '../units';
import type { Moment } from './moment';

/** Those that have begun and not ended, and the one that has just acted. */
export function liveThreads(moment: Moment): number[] {
  const first = moment.trace.census.firstOfThread;
  return [...moment.trace.threads.keys()].filter(
    (thread) =>
      thread === moment.actor ||
      (first[thread] !== NONE &&
        first[thread] <= moment.event &&
        moment.stateOf(thread).cpuState !== 'ended'),
  );
}

/** The one word that expressions test. */
export function stateWord(moment: Moment, thread: number): string {
  const { cpuState, parked, holds, waitsSince } = moment.stateOf(thread);
  if (moment.trace.census.firstOfThread[thread] > moment.event) return 'not started';
  if (['ended', 'preempted', 'vcpu-preempted'].includes(cpuState)) return cpuState;
  if (parked) return 'parked';
  if (isCombining(moment, thread)) return 'combining';
  if (waitsSince !== NONE) return 'waiting';
  if (holds.length > 0) return 'holding';
  return cpuState === 'unknown' ? 'running' : cpuState;
}

/** `holding a, waiting third for b, preempted`. */
export function describeThread(moment: Moment, thread: number): string {
  const { trace } = moment;
  const { cpuState, inferred, parked, holds, runsFor, waitsSince } = moment.stateOf(thread);
  const parts: string[] = [];
  if (holds.length > 0) {
    const names = listNames(holds.map((acquire) => trace.locks[trace.lock.get(acquire)].name));
    const runner = trace.by.get(holds[holds.length - 1]);
    parts.push(
      `holding ${names}${runner === thread ? '' : `, run by ${threadName(trace, runner)}`}`,
    );
  }
  if (isCombining(moment, thread)) {
    const served = runsFor.at(-1);
    parts.push(
      served === undefined
        ? 'combining'
        : `combining for ${threadName(trace, trace.thread.get(served))}`,
    );
  } else if (waitsSince !== NONE) {
    parts.push(describeWait(moment, thread, waitsSince));
  }
  if (parked) parts.push('parked');
  else if (cpuState !== 'running' && cpuState !== 'unknown') {
    parts.push(cpuState.replaceAll('-', ' ') + (inferred ? ' (inferred)' : ''));
  }
  return parts.join(', ') || stateWord(moment, thread);
}

function describeWait(moment: Moment, thread: number, since: number): string {
  const { trace } = moment;
  if (trace.kind.get(since) === Kind.Join)
    return `waiting for ${threadName(trace, trace.a.get(since))} to end`;
  if (trace.lock.get(since) === NONE) return 'waiting';
  const { name } = trace.locks[trace.lock.get(since)];
  if (trace.kind.get(since) === Kind.Wait) return `waiting on ${name}`;
  const { queue, shuffling } = moment.viewOf(trace.lock.get(since));
  const place = queue?.findIndex((waiter) => waiter.thread === thread) ?? -1;
  const role = shuffling?.shuffler === thread ? ', shuffling' : '';
  return `waiting${place < 0 ? '' : ` ${ordinal(place + 1)}`} for ${name}${role}`;
}

export function isCombining(moment: Moment, thread: number): boolean {
  if (moment.stateOf(thread).runsFor.length > 0) return true;
  const lock = moment.lockOf(thread);
  return lock !== NONE && moment.viewOf(lock).combining?.combiner === thread;
}
