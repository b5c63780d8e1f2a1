/** An MCS-style queue: a waiter swaps itself into the tail and links behind the one it found. */
import type { LockView } from '../../protocol/frame';
import { declaredLock } from '../../trace/lock-file';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { remove, type LockState } from '../lock-state';
import type { Mechanism } from '../mechanism';
import { choice, type Step } from '../step';

interface QueueState {
  /** The lock word forbids the fast path. */
  noStealing: boolean;
  /** Who made the last release, and whose section that ended. A program may make them differ. */
  releaser: number;
  released: number;
  /** The waiter that was last told that it is the head, or found nobody ahead of it. */
  head: number;
}

/** With only these mechanisms, the queue is the whole lock: there is no word that could be free. */
const PLAIN_QUEUE: ReadonlySet<string> = new Set([
  'queue',
  'watching',
  'secondary',
  'parking',
  'passive',
  'liveness',
]);

/** Whether a release gives the lock straight to the next in the queue. */
function handsOn(trace: Trace, lock: number): boolean {
  const mechanisms = declaredLock(trace.meta, trace.locks[lock].kind)?.mechanisms ?? [];
  return mechanisms.includes('queue') && mechanisms.every((name) => PLAIN_QUEUE.has(name));
}

function enqueue(lock: LockState, step: Step): void {
  if (remove(lock.queue, step.thread)) {
    step.fail('queue-links', `${step.who} joins a queue that it is in already`);
  }
  if (step.a !== NONE && step.a !== lock.tail && step.trace.meta.coverage === 'all') {
    const tail = lock.tail === NONE ? 'the queue is empty' : `the tail is ${step.name(lock.tail)}`;
    step.fail('queue-links', `${step.who} links behind ${step.name(step.a)}, but ${tail}`, step.a);
  }
  lock.queue.push(step.thread);
  lock.tail = step.thread;
}

function empty(own: QueueState, lock: LockState, step: Step): void {
  const isForTail = step.thread === own.releaser && lock.tail === own.released;
  if (lock.tail !== step.thread && lock.tail !== NONE && !isForTail) {
    const message = `${step.who} empties the queue, whose tail is ${step.name(lock.tail)}`;
    step.fail('queue-links', message, lock.tail);
  }
  lock.tail = own.releaser = NONE;
}

function narrateEnqueue(lock: LockState, step: Step): string {
  const ahead = lock.queue.at(-1);
  if (ahead !== undefined) {
    return `${step.who} joins the queue behind ${step.name(ahead)}, and will watch only its own node.`;
  }
  return lock.holder
    ? `${step.who} starts the queue, so it is first in line behind the holder, ${step.name(lock.holder.thread)}.`
    : `${step.who} swaps itself into the tail and finds no waiter ahead of it.`;
}

/** Moves the waiters that have a place from the crowd into the queue. */
export function showQueue(lock: LockState, view: LockView): void {
  const waiters = new Map(view.crowd.map((waiter) => [waiter.thread, waiter]));
  view.queue = lock.queue.flatMap((thread) => waiters.get(thread) ?? []);
  const queued = new Set(lock.queue);
  view.crowd = view.crowd.filter((waiter) => !queued.has(waiter.thread));
}

export const queue: Mechanism<QueueState> = {
  revealedBy: [Kind.Enqueue],

  initial: () => ({ noStealing: false, releaser: NONE, released: NONE, head: NONE }),

  apply(own, lock, step) {
    switch (step.kind) {
      case Kind.Enqueue:
        if (lock.tail === NONE) own.head = step.thread;
        enqueue(lock, step);
        break;
      case Kind.Head:
        own.head = step.thread;
        break;
      case Kind.Acquire:
        if (own.head === step.thread) own.head = NONE;
        break;
      case Kind.Release:
        own.releaser = step.flags & Flag.Outside ? NONE : step.thread;
        own.released = lock.holder?.thread ?? step.thread;
        break;
      case Kind.QueueEmpty:
        empty(own, lock, step);
        break;
      case Kind.Stealing:
        own.noStealing = choice('stealing', step.a) === 'off';
        break;
      default:
    }
  },

  narrate(_own, lock, step) {
    switch (step.kind) {
      case Kind.Enqueue:
        return narrateEnqueue(lock, step);
      case Kind.Head:
        return !lock.holder && handsOn(step.trace, step.lock)
          ? `${step.actor} writes to ${step.who}'s node, and that grants it the lock.`
          : `${step.actor} tells ${step.who} that it is now the head of the queue, so its turn comes next.`;
      case Kind.QueueEmpty:
        return `${step.who} resets the tail, because nobody has queued behind it.`;
      case Kind.Stealing:
        return choice('stealing', step.a) === 'off'
          ? `${step.who} closes the fast path, so that newcomers cannot jump the queue.`
          : `${step.who} opens the fast path again, because the queue has drained.`;
      case Kind.Acquire:
        return lock.queue[0] === step.thread && lock.waiters.size > 1
          ? `${step.who} takes the lock, because it is at the head of the queue.`
          : undefined;
      case Kind.Release:
        return lock.queue.length > 0
          ? `${step.who} releases the lock; ${step.name(lock.queue[0])} is next in the queue.`
          : undefined;
      default:
        return undefined;
    }
  },

  show(own, lock, view, { replay }) {
    showQueue(lock, view);
    if (own.head === lock.queue[0]) view.head = own.head;
    // A head may reset the tail before it takes the lock, and a broken lock over its waiters.
    if (lock.queue.length > 0 && lock.tail === NONE && lock.queueIsExact) view.lacksTail = true;
    else if (!lock.holder && lock.queue.length > 0 && handsOn(replay.trace, view.lock)) {
      view.passing = { to: lock.queue[0], granted: own.head === lock.queue[0] };
      view.word = view.passing.granted ? 'granted' : 'passing';
    }
    if (own.noStealing) view.word += ' · no stealing';
  },
};
