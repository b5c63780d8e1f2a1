/** A lock that reorders its waiters must favour those that its policy names. */
import { findLock } from '../../catalog';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { LockState } from '../lock-state';
import { choice, type Step } from '../step';
import { takesLock, type Policy } from './policy';

/** As `LS_COHORTS`. */
const COHORTS = 8;

/** Each thread's socket as the lock has seen it, unless the thread moved while it asked. */
type Sockets = Map<number, number>;

function noteSocket(sockets: Sockets, lock: LockState, step: Step): void {
  if (step.socket !== NONE && lock.waiters.get(step.thread)?.socket === step.socket)
    sockets.set(step.thread, step.socket);
  else sockets.delete(step.thread);
}

interface ShufflingPolicy {
  name: string;
  sockets: Sockets;
  /** Each waiter's priority, or its usage in whole µs. */
  values: Map<number, number>;
}

/** Whether the policy picks the waiter, and why. `undefined` where the trace cannot tell. */
function verdictOf(own: ShufflingPolicy, step: Step): [picks: boolean, why: string] | undefined {
  const table = own.name === 'numa' ? own.sockets : own.values;
  const [its, mine] = [table.get(step.thread), table.get(step.by)];
  if (its === undefined || mine === undefined) return undefined;
  if (own.name === 'numa')
    return its === mine
      ? [true, `both are on socket ${its}`]
      : [false, `it is on socket ${its} and ${step.actor} on socket ${mine}`];
  if (own.name === 'priority')
    return [its > 0 && its >= mine, `its priority is ${its} and ${step.actor}'s is ${mine}`];
  return its === mine
    ? undefined
    : [its < mine, `it has used the lock for ${its} µs and ${step.actor} for ${mine} µs`];
}

export const shufflingPolicy: Policy<ShufflingPolicy> = {
  appliesTo: ({ has, settings }) =>
    has('shuffling') && ['numa', 'priority', 'usage'].includes(String(settings.policy)),

  initial: ({ settings }) => ({
    name: String(settings.policy),
    sockets: new Map(),
    values: new Map(),
  }),

  apply(own, lock, step) {
    if (step.kind === Kind.Enqueue) {
      noteSocket(own.sockets, lock, step);
      if (step.b === NONE) own.values.delete(step.thread);
      else own.values.set(step.thread, step.b);
    } else if (takesLock(step)) {
      own.sockets.delete(step.thread);
      own.values.delete(step.thread);
    } else if (step.kind === Kind.Skip || step.kind === Kind.Group || step.kind === Kind.Shuffle) {
      const verdict = lock.waiters.get(step.thread)?.read ? undefined : verdictOf(own, step);
      if (!verdict || verdict[0] === (step.kind !== Kind.Skip)) return;
      const does = verdict[0] ? `passes over ${step.who}` : `takes ${step.who} into its group`;
      step.fail('policy', `${step.actor} ${does}, although ${verdict[1]}`, step.thread);
    }
  },
};

interface AsidePolicy {
  combines: boolean;
  sockets: Sockets;
  /** The socket that the lock is kept on. */
  home?: number;
}

export const asidePolicy: Policy<AsidePolicy> = {
  appliesTo: ({ has, entry, settings }) =>
    has('secondary') && (has('combining') ? settings.numa === 1 : entry.family === 'numa'),

  initial: ({ has }) => ({ combines: has('combining'), sockets: new Map() }),

  apply(own, lock, step) {
    const socket = own.sockets.get(step.thread);
    const isKnown = socket !== undefined && own.home !== undefined;
    if (step.kind === Kind.Enqueue) {
      noteSocket(own.sockets, lock, step);
    } else if (step.kind === Kind.BatchBegin || step.kind === Kind.BatchEnd) {
      own.home = step.kind === Kind.BatchBegin ? socket : undefined;
    } else if (step.kind === Kind.Defer && isKnown && socket === own.home) {
      const message = `${step.actor} sets ${step.who} aside, although both are on socket ${socket}`;
      step.fail('policy', message, step.thread);
    } else if (takesLock(step)) {
      if (!own.combines) own.home = socket;
      else if (isKnown && socket !== own.home) {
        const message = `a combiner on socket ${own.home} serves ${step.who}, who is on socket ${socket}`;
        step.fail('policy', message, step.thread);
      }
      own.sockets.delete(step.thread);
    }
  },
};

interface CohortPolicy {
  limit: number;
  turns: number;
  /** Those that have drawn a ticket, and their cohorts. */
  tickets: Map<number, number>;
  /** Who had drawn one in the holder's cohort when its section ended. */
  neighbour: number;
  cohort: number;
}

export const cohortPolicy: Policy<CohortPolicy> = {
  appliesTo: ({ has, entry }) => has('hierarchy') && findLock(entry.name) !== undefined,

  initial: ({ settings }) => ({
    limit: Number(settings.batchLimit),
    turns: 0,
    tickets: new Map(),
    neighbour: NONE,
    cohort: NONE,
  }),

  apply(own, lock, step) {
    if (step.flags & Flag.Read) return;
    if (step.kind === Kind.LocalQueue) {
      const { socket } = step;
      const isKnown = socket !== NONE && lock.waiters.get(step.thread)?.socket === socket;
      if (isKnown && step.a % COHORTS !== socket % COHORTS && isSteady(step))
        step.fail('policy', `${step.who} is on socket ${socket}, and queues for socket ${step.a}`);
      if (step.b !== NONE) own.tickets.set(step.thread, step.a);
    } else if (step.kind === Kind.GlobalAcquire) {
      own.turns = 0;
      own.cohort = step.a;
    } else if (takesLock(step)) {
      own.turns++;
      own.neighbour = NONE;
      own.tickets.delete(step.thread);
    } else if (step.kind === Kind.Release) {
      own.neighbour = NONE;
      for (const [thread, cohort] of own.tickets) if (cohort === own.cohort) own.neighbour = thread;
    } else if (step.kind === Kind.GlobalRelease && own.neighbour !== NONE) {
      if (own.turns >= own.limit || choice('handOver', step.b) === 'batch-end') return;
      const message = `${step.who} releases the global lock after turn ${own.turns} of ${own.limit}, although ${step.name(own.neighbour)} waits on its socket`;
      step.fail('policy', message, own.neighbour);
    }
  },
};

/** Only virtual and simulated sockets never change under a thread. */
function isSteady({ trace }: Step): boolean {
  return trace.meta.virtualSockets || trace.meta.machine !== undefined;
}
