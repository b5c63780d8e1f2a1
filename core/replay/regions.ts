/**
 * Critical sections that no lock guards. A trace has them as the readers of a lock of one of these
 * kinds, and a wait for them as a request that ends without the lock.
 */
import type { Step } from './step';
import { Kind } from '../trace/schema';

interface Region {
  case: 'rcu-reader' | 'interrupt' | 'reader';
  summary: string;
  waits: 'spinning';
  sentences: Readonly<Record<number, string | undefined>>;
}

const REGIONS: ReadonlyMap<string, Region> = new Map([
  [
    'rcu',
    {
      case: 'rcu-reader',
      summary: 'annotated RCU: readers never wait, and an updater waits for those that are inside',
      waits: 'spinning',
      sentences: {
        [Kind.Acquire]: 'enters an RCU read-side critical section, for which it never has to wait.',
        [Kind.Release]: 'leaves its read-side critical section.',
        [Kind.Request]: 'has published a new version, and waits for the readers of the old one.',
        [Kind.Abandon]: 'sees the grace period end, so the old version can go.',
      },
    },
  ],
  [
    'clock',
    {
      case: 'reader',
      summary: 'a source of timestamps, by which transactions put themselves in order',
      waits: 'spinning',
      sentences: {},
    },
  ],
  [
    'interrupt',
    {
      case: 'interrupt',
      summary: 'an annotated interrupt: the sender spins until the handler has run',
      waits: 'spinning',
      sentences: {
        [Kind.Acquire]: 'is interrupted, and runs the handler.',
        [Kind.Release]: 'returns from the handler, and so answers the sender.',
        [Kind.Request]: 'interrupts another CPU, and spins until that answers.',
        [Kind.Abandon]: 'has its answer, and goes on.',
      },
    },
  ],
]);

export function findRegion(kind: string): Region | undefined {
  return REGIONS.get(kind);
}

export function narrateRegion(step: Step): string | undefined {
  const sentence = findRegion(step.trace.locks[step.lock].kind)?.sentences[step.kind];
  return sentence && `${step.who} ${sentence}`;
}
