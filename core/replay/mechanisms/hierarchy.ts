/** A ticket lock (cohort) or a job queue (hsynch) for each socket, under one global lock. */
import { seqBefore } from '../../trace/cause-order';
import { Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import { remove } from '../lock-state';
import { batchLimitOf, type Mechanism } from '../mechanism';
import { choice, orNull, type Step } from '../step';
import { appendJob, narrateJob, narrateNextCombiner } from './jobs';

interface Cohort {
  queue: number[];
  /** Whose job was appended last. */
  tail: number;
  leader: number;
}

interface HierarchyState {
  cohorts: Map<number, Cohort>;
  places: Map<number, { socket: number; ticket: number }>;
  owner: number;
  turns: number;
  limit: number | null;
  combines: boolean;
}

function cohortOf(own: HierarchyState, socket: number): Cohort {
  let cohort = own.cohorts.get(socket);
  if (!cohort) own.cohorts.set(socket, (cohort = { queue: [], tail: NONE, leader: NONE }));
  return cohort;
}

function socketOf(own: HierarchyState, thread: number): number {
  return own.places.get(thread)?.socket ?? NONE;
}

function arrive(own: HierarchyState, step: Step): void {
  own.places.set(step.thread, { socket: step.a, ticket: step.b });
  const { queue } = cohortOf(own, step.a);
  if (step.b === NONE) return;
  const behind = queue.findIndex((other) => seqBefore(step.b, own.places.get(other)?.ticket ?? 0));
  queue.splice(behind < 0 ? queue.length : behind, 0, step.thread);
}

function enter(own: HierarchyState, step: Step): void {
  const socket = socketOf(own, step.thread);
  own.places.delete(step.thread);
  if (socket === NONE) return;
  const cohort = cohortOf(own, socket);
  if (own.owner !== socket) {
    step.fail(
      'global-lock',
      `${step.who}'s critical section begins, but socket ${socket} lacks the global lock`,
    );
  }
  const due = cohort.queue.at(0) ?? step.thread;
  if (due !== step.thread) {
    const message = `${step.who} acquires the lock, but socket ${socket}'s queue says that ${step.name(due)} is next`;
    step.fail('queue-order', message, due);
  }
  remove(cohort.queue, step.thread);
  own.turns++;
  if (own.combines) return;
  cohort.leader = step.thread;
  if (own.turns > (own.limit ?? Infinity)) {
    step.fail(
      'batch-limit',
      `socket ${socket} takes turn ${own.turns}, and its limit is ${own.limit}`,
    );
  }
}

function narrateRelease(own: HierarchyState, step: Step): string {
  const releases = `${step.who} releases the global lock`;
  switch (choice('handOver', step.b)) {
    case 'batch-limit':
      return `${releases}: socket ${step.a} has had ${plural(own.turns, 'turn')}, and the others must not starve.`;
    case 'batch-end':
      return `${releases}, so that another socket's combiner can run its batch.`;
    default:
      return `${releases}, because nobody else waits on socket ${step.a}.`;
  }
}

export const hierarchy: Mechanism<HierarchyState> = {
  revealedBy: [Kind.LocalQueue],

  initial: (info) => ({
    cohorts: new Map(),
    places: new Map(),
    owner: NONE,
    turns: 0,
    limit: batchLimitOf(info),
    combines: info.kind === 'hsynch',
  }),

  apply(own, _lock, step) {
    switch (step.kind) {
      case Kind.LocalQueue:
        arrive(own, step);
        break;
      case Kind.Job: {
        const cohort = cohortOf(own, socketOf(own, step.thread));
        appendJob(cohort.queue, cohort.tail, step);
        cohort.tail = step.thread;
        own.combines = true;
        break;
      }
      case Kind.LocalHead:
        cohortOf(own, step.a).leader = step.thread;
        break;
      case Kind.GlobalAcquire:
        if (own.owner !== NONE) {
          step.fail(
            'global-lock',
            `${step.who} takes the global lock while socket ${own.owner} has it`,
          );
        }
        Object.assign(own, { owner: step.a, turns: 0 });
        break;
      case Kind.GlobalPass:
        cohortOf(own, step.a).leader = NONE;
        break;
      case Kind.GlobalRelease:
        cohortOf(own, step.a).leader = NONE;
        Object.assign(own, { owner: NONE, turns: 0 });
        break;
      case Kind.Acquire:
        enter(own, step);
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    const { who, a: socket } = step;
    switch (step.kind) {
      case Kind.LocalQueue:
        return step.b === NONE
          ? `${who} runs on socket ${socket}, so it turns to that socket's queue.`
          : `${who} draws ticket ${step.b} of socket ${socket}'s local lock, where it competes only with its neighbours.`;
      case Kind.Job:
        return narrateJob(own.cohorts.get(socketOf(own, step.thread))?.queue ?? [], step);
      case Kind.Head:
        return narrateNextCombiner(step);
      case Kind.LocalHead: {
        const leads = own.combines
          ? `is socket ${socket}'s combiner`
          : `has socket ${socket}'s local lock`;
        return `${who} ${leads}, and goes for the global lock on behalf of the whole socket.`;
      }
      case Kind.GlobalAcquire:
        return `${who} takes the global lock for socket ${socket}.`;
      case Kind.GlobalPass:
        return `${who} releases only the local lock: a neighbour is waiting, so the global lock and the data stay on socket ${socket}.`;
      case Kind.GlobalRelease:
        return narrateRelease(own, step);
      case Kind.Acquire:
        if (own.combines) return undefined;
        return own.turns > 0
          ? `${who} gets the local lock, and with it the global one, which never left socket ${own.owner}.`
          : `${who} has both locks, and enters.`;
      case Kind.Release:
        return own.combines
          ? undefined
          : `${who} ends its critical section, and looks whether a neighbour waits.`;
      default:
        return undefined;
    }
  },

  show({ cohorts, owner, turns, limit }, _lock, view) {
    view.hierarchy = {
      cohorts: [...cohorts]
        .sort(([x], [y]) => x - y)
        .map(([socket, { queue, leader }]) => ({
          socket,
          queue: [...queue],
          leader: orNull(leader),
          waitsForGlobal: leader !== NONE && owner !== socket,
        })),
      owner: orNull(owner),
      turns,
      limit,
    };
    if (owner !== NONE)
      view.word = `${view.word === 'free' ? 'locked' : view.word} · socket ${owner}`;
  },

  threads: ({ cohorts }) => [...cohorts.values()].flatMap(({ leader }) => orNull(leader) ?? []),
};
