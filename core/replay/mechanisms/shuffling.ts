/** ShflLock: one waiter at a time, the shuffler, regroups the queue behind itself. */
import type { ShufflingView } from '../../protocol/frame';
import { Kind, NONE } from '../../trace/schema';
import { remove, type LockState } from '../lock-state';
import { batchLimitOf, type Mechanism } from '../mechanism';
import { choice, orNull, type Step } from '../step';

interface ShufflingState {
  shuffler: number;
  scanned: number;
  batch: number;
  limit: number | null;
  /** `numa`, `priority`, `usage` or `custom`. */
  policy: string;
  /** Each grouped waiter's place in its batch. */
  grouped: Map<number, number>;
  policyValues: Map<number, number>;
  /** Kept until the waiter that was moved gets the lock. */
  lastMove: ShufflingView['lastMove'];
}

function takeRole(own: ShufflingState, lock: LockState, step: Step): void {
  const place = lock.queue.indexOf(step.thread);
  if (step.by === step.thread) {
    if (own.shuffler !== NONE && own.shuffler !== step.thread) {
      const message = `${step.who} starts to shuffle while ${step.name(own.shuffler)} has the role`;
      step.fail('one-shuffler', message, own.shuffler);
    }
    if (place !== 0)
      step.fail('shuffler-role', `${step.who} starts to shuffle, but is not the head`);
  } else {
    requireRole(own, lock, step);
    if (place <= lock.queue.indexOf(step.by)) {
      step.fail(
        'shuffler-role',
        `${step.actor} passes the role to ${step.who}, who is not behind it`,
      );
    }
  }
  own.shuffler = step.thread;
  own.scanned = step.a;
  joinBatch(own, step);
}

function requireRole(own: ShufflingState, lock: LockState, step: Step): void {
  if (own.shuffler === step.by || step.by === step.thread) return;
  if (own.shuffler !== NONE) {
    const message = `${step.actor} shuffles while ${step.name(own.shuffler)} has the role`;
    step.fail('one-shuffler', message, own.shuffler);
  } else if (lock.queue[0] !== step.by && own.limit !== null) {
    // A source that gives no limit need not announce the role either.
    step.fail(
      'shuffler-role',
      `${step.actor} shuffles, but is not the head and was not given the role`,
    );
  }
  own.shuffler = step.by;
}

function joinBatch(own: ShufflingState, step: Step): void {
  if (step.b === NONE) return;
  own.batch = step.b;
  own.grouped.set(step.thread, step.b);
  if (own.limit !== null && step.b > own.limit) {
    step.fail(
      'batch-limit',
      `${step.who} is number ${step.b} in a batch whose limit is ${own.limit}`,
    );
  }
}

function move(own: ShufflingState, lock: LockState, step: Step): void {
  const { queue } = lock;
  const from = queue.indexOf(step.thread);
  if (step.a === NONE) {
    lock.queueIsExact = false;
    return;
  }
  if (from < 0 || step.a === step.thread || !queue.includes(step.a)) {
    const missing = from < 0 ? step.thread : step.a;
    step.fail(
      'queue-links',
      `the shuffle involves ${step.name(missing)}, who is not in the queue`,
      missing,
    );
    return;
  }
  if (from === 0)
    step.fail('successor-stays', `${step.actor} moves ${step.who}, the holder's successor`);
  if (step.thread === lock.tail)
    step.fail('tail-stays', `${step.actor} moves ${step.who}, the tail`);
  if (from > 0) own.lastMove = { thread: step.thread, by: step.by, from: queue[from - 1] };
  remove(queue, step.thread);
  queue.splice(queue.indexOf(step.a) + 1, 0, step.thread);
}

function socketOf(lock: LockState, thread: number): number {
  return lock.waiters.get(thread)?.socket ?? NONE;
}

/** The socket that a waiter shares with the shuffler, or `NONE`. */
function sharedSocket(lock: LockState, step: Step): number {
  const socket = socketOf(lock, step.thread);
  return socket === socketOf(lock, step.by) ? socket : NONE;
}

/** What the policies that ignore sockets look for, and why they pick a waiter or do not. */
const POLICY_WORDS = new Map([
  [
    'priority',
    {
      seeks: 'urgent waiters',
      picks: 'it is urgent, and no less so than the shuffler',
      skips: 'its priority is too low',
    },
  ],
  [
    'usage',
    {
      seeks: 'waiters that have used the lock less',
      picks: 'it has used the lock no more than the shuffler',
      skips: 'it has used the lock more than the shuffler',
    },
  ],
  [
    'custom',
    {
      seeks: 'waiters that its policy picks',
      picks: 'the policy picks it',
      skips: 'the policy does not pick it',
    },
  ],
]);

function narrateByPolicy(own: ShufflingState, lock: LockState, step: Step): string | undefined {
  if (step.kind === Kind.Skip && lock.waiters.get(step.thread)?.read) {
    return `${step.actor} passes over ${step.who}: readers enter together anyway, so only writers are moved.`;
  }
  const words = POLICY_WORDS.get(own.policy);
  if (!words) return undefined;
  switch (step.kind) {
    case Kind.Shuffler:
      return step.by === step.thread
        ? `${step.who} has to wait anyway, so as the head it becomes the shuffler and looks for ${words.seeks}.`
        : undefined;
    case Kind.Skip:
      return `${step.actor} passes over ${step.who}: ${words.skips}.`;
    case Kind.Group:
      return `${step.actor} counts ${step.who} into its group, where it already stands: ${words.picks}.`;
    case Kind.Shuffle:
      return `${step.actor} moves ${step.who} behind ${step.name(step.a)}: ${words.picks}.`;
    default:
      return undefined;
  }
}

function narrateRole(lock: LockState, step: Step): string {
  if (step.by === step.thread) {
    const socket = socketOf(lock, step.thread);
    const goal =
      socket === NONE ? 'regroups the queue' : `looks for other waiters of socket ${socket}`;
    return `${step.who} has to wait anyway, so as the head it becomes the shuffler and ${goal}.`;
  }
  const resume =
    step.a === NONE || step.a === step.thread
      ? ''
      : `, which will scan on after ${step.name(step.a)}`;
  return `${step.actor} passes the shuffler's role to ${step.who}, the last of its group${resume}.`;
}

export const shuffling: Mechanism<ShufflingState> = {
  revealedBy: [Kind.Shuffle, Kind.Shuffler],

  initial: (info) => ({
    shuffler: NONE,
    scanned: NONE,
    batch: 0,
    limit: batchLimitOf(info),
    policy: String(info.settings?.policy ?? 'numa'),
    grouped: new Map(),
    policyValues: new Map(),
    lastMove: undefined,
  }),

  apply(own, lock, step) {
    switch (step.kind) {
      case Kind.Enqueue:
        if (step.b === NONE) own.policyValues.delete(step.thread);
        else own.policyValues.set(step.thread, step.b);
        break;
      case Kind.Shuffler:
        takeRole(own, lock, step);
        break;
      case Kind.Skip:
      case Kind.Group:
      case Kind.Shuffle:
        requireRole(own, lock, step);
        own.scanned = step.thread;
        if (step.kind !== Kind.Skip) joinBatch(own, step);
        if (step.kind === Kind.Shuffle) move(own, lock, step);
        break;
      case Kind.ShufflerEnd:
      case Kind.Gate:
      case Kind.Acquire:
        if (step.kind !== Kind.ShufflerEnd) own.grouped.delete(step.thread);
        if (step.kind !== Kind.ShufflerEnd && own.lastMove?.thread === step.thread)
          own.lastMove = undefined;
        if (own.shuffler === step.thread)
          Object.assign(own, { shuffler: NONE, scanned: NONE, batch: 0 });
        break;
      default:
    }
  },

  narrate(own, lock, step) {
    const byPolicy = narrateByPolicy(own, lock, step);
    if (byPolicy) return byPolicy;
    const socket = sharedSocket(lock, step);
    switch (step.kind) {
      case Kind.Shuffler:
        return narrateRole(lock, step);
      case Kind.Skip:
        return socket === NONE && socketOf(lock, step.thread) !== NONE
          ? `${step.actor} passes over ${step.who}: it is on socket ${socketOf(lock, step.thread)}, not on socket ${socketOf(lock, step.by)}.`
          : `${step.actor} passes over ${step.who}, which its policy does not pick.`;
      case Kind.Group:
        return socket === NONE
          ? `${step.actor} counts ${step.who} into its group, where it already stands.`
          : `${step.actor} counts ${step.who} into its group: it is on socket ${socket} too, and already in place.`;
      case Kind.Shuffle: {
        const ahead = step.a === step.by ? 'itself' : step.name(step.a);
        const where = step.a === NONE ? 'forward' : `behind ${ahead}`;
        return socket === NONE
          ? `${step.actor} moves ${step.who} ${where}, because its policy picks ${step.who}.`
          : `${step.actor} moves ${step.who} ${where}: both are on socket ${socket}, so the lock stays there.`;
      }
      case Kind.ShufflerEnd:
        return choice('shufflerEnd', step.a) === 'batch-limit'
          ? `${step.who} stops shuffling: the batch has reached its limit${own.limit === null ? '' : ` of ${own.limit}`}, so that the others do not starve.`
          : `${step.who} stops shuffling, because its own turn has come.`;
      default:
        return undefined;
    }
  },

  show(own, _lock, view) {
    const { shuffler, scanned, batch, limit } = own;
    view.shuffling = {
      shuffler: orNull(shuffler),
      scanned: orNull(scanned),
      batch,
      limit,
      policy: own.policy,
    };
    if (own.policy !== 'numa') view.summary = view.summary.replace('by socket', 'by a policy');
    if (own.lastMove) view.shuffling.lastMove = own.lastMove;
    for (const waiter of view.queue ?? []) {
      const value = own.policyValues.get(waiter.thread);
      if (value !== undefined) waiter.policyValue = value;
      if (own.grouped.has(waiter.thread)) waiter.batch = own.grouped.get(waiter.thread);
    }
  },
};
