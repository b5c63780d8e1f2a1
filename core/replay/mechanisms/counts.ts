/** A count of readers for each socket. A reader that finds a writer withdraws from it. */
import { Flag, Kind } from '../../trace/schema';
import { plural } from '../../units';
import type { Mechanism } from '../mechanism';

interface CountsState {
  /** The socket that counts each reader. */
  counted: Map<number, number>;
  used: Set<number>;
  impatient: Set<number>;
}

export const counts: Mechanism<CountsState> = {
  revealedBy: [Kind.CountIn],

  initial: () => ({ counted: new Map(), used: new Set(), impatient: new Set() }),

  apply(own, _lock, step) {
    const reads = (step.flags & Flag.Read) !== 0;
    if (step.kind === Kind.CountIn) {
      own.counted.set(step.thread, step.a);
      own.used.add(step.a);
    } else if (step.kind === Kind.CountOut || (step.kind === Kind.Release && reads)) {
      own.counted.delete(step.thread);
    } else if (step.kind === Kind.Impatient) {
      own.impatient.add(step.thread);
    } else if (step.kind === Kind.Acquire && reads) {
      own.impatient.delete(step.thread);
      if (!own.counted.has(step.thread) && step.trace.meta.coverage === 'all')
        step.fail('reader-count', `${step.who} reads, but no socket counts it`);
    }
  },

  narrate(own, lock, step) {
    const { who } = step;
    const reads = (step.flags & Flag.Read) !== 0;
    switch (step.kind) {
      case Kind.CountIn:
        return `${who} adds itself to socket ${step.a}'s count of readers, which no other socket writes.`;
      case Kind.CountOut:
        return `${who} finds a writer, withdraws from the count, and waits for the writers to finish.`;
      case Kind.Impatient:
        return `${who} has waited long to read, and holds new writers back until it has.`;
      case Kind.GlobalAcquire:
        return lock.readers.length > 0
          ? `${who} has the writers' lock, and waits for the counts to drain: ${plural(lock.readers.length, 'reader is', 'readers are')} still inside.`
          : undefined;
      case Kind.Acquire:
        return reads ? `${who} finds no writer, and reads.` : undefined;
      case Kind.Release:
        if (!reads) return undefined;
        return own.counted.has(step.thread)
          ? `${who} stops reading, and leaves socket ${own.counted.get(step.thread)}'s count.`
          : `${who} stops reading.`;
      default:
        return undefined;
    }
  },

  show({ counted, used, impatient }, _lock, view) {
    const sockets = new Map(
      [...used].sort((x, y) => x - y).map((socket) => [socket, [] as number[]]),
    );
    for (const [thread, socket] of counted) sockets.get(socket)?.push(thread);
    view.counts = {
      sockets: Array.from(sockets, ([socket, readers]) => ({ socket, readers })),
      impatient: [...impatient],
    };
  },

  threads: ({ counted }) => counted.keys(),
};
