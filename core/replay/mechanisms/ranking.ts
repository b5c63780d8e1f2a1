/** Jobs wait in a heap or a skip list, and the combiner runs that of the least lock usage first. */
import type { RankingView } from '../../protocol/mechanisms';
import { Kind, NONE } from '../../trace/schema';
import { formatUsage } from '../../units';
import { remove } from '../lock-state';
import type { Mechanism } from '../mechanism';
import { orNull, type Step } from '../step';

const NS_PER_US = 1000;

interface RankingState extends RankingView {
  /** Whose job has been taken out, and has yet to begin. */
  picked: number;
}

function rank({ ranked, prepared }: RankingState, step: Step): void {
  const usageNs = step.a * NS_PER_US;
  const behind = ranked.findIndex((job) => job.usageNs > usageNs);
  const job = { thread: step.thread, usageNs, levels: orNull(step.b) };
  ranked.splice(behind < 0 ? ranked.length : behind, 0, job);
  remove(prepared, step.thread);
}

function pick(own: RankingState, step: Step): void {
  const { ranked } = own;
  const place = ranked.findIndex((job) => job.thread === step.thread);
  own.picked = step.thread;
  if (place < 0) {
    if (step.trace.meta.coverage === 'all')
      step.fail('usage-order', `${step.actor} picks a job of ${step.who}'s that is not waiting`);
    return;
  }
  if (ranked[0].usageNs < ranked[place].usageNs) {
    const message = `${step.actor} picks ${step.who}, although ${step.name(ranked[0].thread)} has used the lock less`;
    step.fail('usage-order', message, ranked[0].thread);
  }
  ranked.splice(place, 1);
}

export const ranking: Mechanism<RankingState> = {
  revealedBy: [Kind.Rank],

  initial: ({ kind }) => ({
    structure: kind === 'fc-skiplist' ? 'skip-list' : 'heap',
    prepared: [],
    ranked: [],
    picked: NONE,
  }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Post) {
      own.prepared.push(step.thread);
    } else if (step.kind === Kind.Rank) {
      rank(own, step);
    } else if (step.kind === Kind.Pick) {
      pick(own, step);
    } else if (step.kind === Kind.Acquire) {
      if (own.picked !== step.thread && step.trace.meta.coverage === 'all')
        step.fail(
          'usage-order',
          `${step.who}'s critical section begins, but the combiner has not picked it`,
        );
      own.picked = NONE;
    }
  },

  narrate(own, _lock, step) {
    const { who, actor } = step;
    const usage = (): string => formatUsage(step.a * NS_PER_US);
    const whose = step.by === step.thread ? 'its own' : `${who}'s`;
    switch (step.kind) {
      case Kind.Post:
        return `${who} pushes its job onto the prepared list, for the combiner to sort in.`;
      case Kind.BatchBegin:
        return `${who} wins the combiner lock, and will run jobs in order of their threads' lock usage.`;
      case Kind.Rank:
        return own.structure === 'heap'
          ? `${actor} moves ${whose} job into the heap, under ${whose} lock usage of ${usage()}.`
          : `${who} sorts its job into the skip list, under its lock usage of ${usage()}.`;
      case Kind.Pick:
        return own.ranked.length > 1
          ? `${actor} picks ${whose} job: at ${usage()}, ${who} has used the lock least of the ${own.ranked.length} that wait.`
          : `${actor} picks ${whose} job, the only one that waits.`;
      default:
        return undefined;
    }
  },

  show({ structure, prepared, ranked, picked }, _lock, view) {
    view.ranking = {
      structure,
      prepared: [...prepared],
      ranked: [...ranked],
      picked: orNull(picked),
    };
  },
};
