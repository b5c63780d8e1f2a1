/** Waiters sleep, and others wake them: at the end of their wait, or better a little before. */
import type { ParkingView } from '../../protocol/mechanisms';
import { Flag, Kind } from '../../trace/schema';
import type { LockInfo } from '../../trace/tables';
import type { Mechanism } from '../mechanism';
import { choice, type Step } from '../step';

const HAND_OVERS: ReadonlySet<number> = new Set([
  Kind.Head,
  Kind.Defer,
  Kind.Splice,
  Kind.GlobalPass,
  Kind.GlobalRelease,
]);

interface ParkingState {
  /** Each parked waiter, and the thread that sleeps in its name. */
  parked: Map<number, number>;
  wokenEarly: Set<number>;
  totals: ParkingView['totals'];
  family: 'shuffles' | 'switches-stacks' | 'other';
  /** Its waiters do not spin first. */
  parksAtOnce: boolean;
  canPark: boolean;
}

/** A copy of one of them may have another name, but heeds the same settings. */
function familyOf({ kind, settings = {} }: LockInfo): ParkingState['family'] {
  if (kind.startsWith('shfl-') || 'passRole' in settings) return 'shuffles';
  return kind.startsWith('tc-') || 'moveTls' in settings ? 'switches-stacks' : 'other';
}

function wake(own: ParkingState, step: Step): void {
  if (!own.parked.delete(step.thread) && step.trace.meta.coverage === 'all') {
    step.fail('parking', `${step.actor} wakes ${step.who}, who is not parked`);
  }
  const reason = choice('wake', step.a);
  if (reason === 'early') {
    own.wokenEarly.add(step.thread);
    own.totals.earlyWakes++;
  } else if (reason !== 'timeout') {
    own.totals.lateWakes++;
  }
}

function narrateWake(own: ParkingState, step: Step): string | undefined {
  const wakes = `${step.actor} wakes ${step.who}`;
  switch (choice('wake', step.a)) {
    case 'early':
      return own.family === 'shuffles'
        ? `${wakes} ahead of its turn, so that it is already spinning when the lock comes.`
        : `${wakes} before running its critical section, so that it is awake when that is done.`;
    case 'turn':
      return `${wakes} only now that it is the head, so the queue has to wait for it to get up.`;
    case 'served':
      return `${wakes}, because its critical section has run.`;
    case 'timeout':
      return `${step.who} wakes up by itself, because the time for which it parked is over.`;
    default:
      return undefined;
  }
}

export const parking: Mechanism<ParkingState> = {
  initial: (info) => ({
    parked: new Map(),
    wokenEarly: new Set(),
    totals: { parks: 0, earlyWakes: 0, lateWakes: 0, steals: 0 },
    family: familyOf(info),
    parksAtOnce: info.settings?.parker === 'block',
    canPark: info.settings?.parker !== 'spin',
  }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Wake) {
      wake(own, step);
      return;
    }
    // Between two naps, a waiter of a swapped lock may end a turn, and so move its own node.
    const endsTurn = step.flags & Flag.Outside || HAND_OVERS.has(step.kind);
    if (own.parked.get(step.thread) === step.by && !endsTurn) {
      step.fail('parking', `${step.who} goes on, although it is parked and nobody has woken it`);
      own.parked.delete(step.thread);
    }
    switch (step.kind) {
      case Kind.Park:
        own.parked.set(step.thread, step.by);
        own.totals.parks++;
        break;
      case Kind.Steal:
        own.totals.steals++;
        break;
      case Kind.Gate:
      case Kind.Release:
        own.wokenEarly.delete(step.thread);
        break;
      case Kind.Acquire:
        if (own.family === 'shuffles') own.wokenEarly.delete(step.thread);
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    if (step.kind === Kind.Wake) return narrateWake(own, step);
    if (step.kind !== Kind.Park) return undefined;
    if (own.family === 'switches-stacks') {
      return `${step.actor} has spun for long enough and parks on its ephemeral stack; a combiner can still run ${step.who}'s critical section meanwhile.`;
    }
    if (own.family === 'shuffles') {
      return `${step.who} has spun for long enough and parks, which frees its CPU; its node keeps its place.`;
    }
    return own.parksAtOnce ? `${step.who} parks at once, which frees its CPU.` : undefined;
  },

  show({ parked, wokenEarly, totals, canPark, parksAtOnce }, _lock, view) {
    if (!canPark) return;
    view.waits = 'blocking';
    view.parking = {
      parker: parksAtOnce ? 'block' : 'spin-then-block',
      parked: [...parked.keys()],
      wokenEarly: [...wokenEarly],
      totals: { ...totals },
    };
  },
};
