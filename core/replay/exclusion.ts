/** Who holds a lock and who waits, and the invariants that bind every lock. */
import { seqBefore } from '../trace/cause-order';
import { Flag, Kind, NONE } from '../trace/schema';
import { rememberSection, remove, type LockState } from './lock-state';
import type { Step } from './step';

export function applyExclusion(lock: LockState, step: Step): void {
  switch (step.kind) {
    case Kind.Request:
    case Kind.Enqueue:
    case Kind.Ticket:
      if (step.kind === Kind.Request || !lock.waiters.has(step.thread)) {
        const read = (step.flags & Flag.Read) !== 0;
        lock.waiters.set(step.thread, {
          event: step.event,
          by: step.by,
          read,
          socket: step.socket,
        });
      }
      break;
    case Kind.Abandon:
    case Kind.Unblock:
      stopWaiting(lock, step.thread);
      break;
    case Kind.Turn:
      takeTurn(lock, step);
      break;
    case Kind.Steal:
      lock.stealer = step.thread;
      break;
    case Kind.Acquire:
      acquire(lock, step);
      break;
    case Kind.Release:
      if (step.flags & Flag.Read) releaseShared(lock, step);
      else releaseExclusive(lock, step);
      break;
    default:
  }
}

function stopWaiting(lock: LockState, thread: number): void {
  if (lock.waiters.size === 0) return;
  lock.waiters.delete(thread);
  if (remove(lock.queue, thread) && lock.queue.length === 0) lock.queueIsExact = true;
}

/** The thread has left the queue. Unless it only tried, it still waits. */
function takeTurn(lock: LockState, step: Step): void {
  const waiter = lock.waiters.get(step.thread);
  remove(lock.queue, step.thread);
  if (waiter && step.trace.kind.get(waiter.event) !== Kind.Request && step.flags & Flag.Try)
    lock.waiters.delete(step.thread);
  if (lock.stealer === step.thread) lock.stealer = NONE;
}

/**
 * The tracer counts these locks' sections in the lock's own bytes, so a program that restores one
 * from a copy sets the count back.
 */
function mayBeRestored(step: Step): boolean {
  const { kind } = step.trace.locks[step.lock];
  return kind === 'mutex' || kind === 'rwlock';
}

function acquire(lock: LockState, step: Step): void {
  const { thread, by, event } = step;
  if (lock.holder && !(step.flags & Flag.OwnerDied)) {
    const other = lock.holder.thread;
    const holds = other === thread ? 'it holds it already' : `${step.name(other)} holds it`;
    step.fail('mutual-exclusion', `${step.who} acquires the lock while ${holds}`, other);
  }
  stopWaiting(lock, thread);
  if (lock.stealer === thread) lock.stealer = NONE;
  lock.acquisitions++;

  if (step.flags & Flag.Read) {
    lock.readers.push({ thread, by, event });
    return;
  }
  if (lock.readers.length > 0) {
    const reader = lock.readers[0].thread;
    const message = `${step.who} acquires the lock to write while ${step.name(reader)} reads`;
    step.fail('mutual-exclusion', message, reader);
    lock.readers = [];
  }
  if (lock.lastAcquire !== NONE) followSection(lock, step);
  lock.holder = { thread, by, event };
  rememberSection(lock, step.trace, event);
}

function followSection(lock: LockState, step: Step): void {
  const isNumbered = step.a !== NONE && lock.lastSeq !== NONE;
  if (isNumbered && !seqBefore(lock.lastSeq, step.a) && !mayBeRestored(step)) {
    step.fail(
      'section-once',
      `${step.who}'s critical section has number ${step.a}, but the one before had ${lock.lastSeq}`,
    );
  }
  if (differ(lock.lastCpu, step.cpu)) lock.cpuMoves++;
  if (differ(lock.lastSocket, step.socket)) lock.socketMoves++;
}

/** Whether two CPUs, or two sockets, are both known and not the same. */
export function differ(x: number, y: number): boolean {
  return x !== y && x !== NONE && y !== NONE;
}

function releaseExclusive(lock: LockState, step: Step): void {
  const { holder } = lock;
  lock.holder = null;
  if (!holder) {
    strayRelease(step);
  } else if (holder.thread !== step.thread) {
    const message = `${step.who} releases the lock, which ${step.name(holder.thread)} holds`;
    step.fail('release-by-holder', message, holder.thread);
  } else if (differ(step.trace.a.get(holder.event), step.a) && !mayBeRestored(step)) {
    step.fail(
      'mutual-exclusion',
      `another thread acquired the lock during ${step.who}'s critical section`,
    );
  }
}

function releaseShared(lock: LockState, step: Step): void {
  const index = lock.readers.findLastIndex((reader) => reader.thread === step.thread);
  if (index >= 0) {
    lock.readers.splice(index, 1);
    return;
  }
  const reader = step.trace.meta.coverage === 'all' ? lock.readers.shift() : undefined;
  if (!reader) {
    strayRelease(step);
    return;
  }
  // A lock counts its readers and does not know them, so one of them has gone all the same.
  const message = `${step.who} releases a read lock, which ${step.name(reader.thread)} took`;
  step.fail('release-by-holder', message, reader.thread);
}

function strayRelease(step: Step): void {
  // A recording of part of a run may begin in the middle of a section.
  if (step.trace.meta.coverage !== 'all') return;
  step.fail('release-by-holder', `${step.who} releases the lock without holding it`);
}
