/** A readers-writer word behind a mutex, the gate. Runs of readers and of writers alternate. */
import type { Phase } from '../../protocol/mechanisms';
import { Flag, Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import { remove, type LockState } from '../lock-state';
import type { Mechanism } from '../mechanism';
import { orNull, type Step } from '../step';

const PHASES_KEPT = 12;

interface PhasesState {
  recent: Phase[];
  gate: number;
  writerWaiting: number;
  /** Those who were waiting already when that writer closed the lock. */
  askedBefore: number[];
  /** Whether the lock's queue leads to the gate. Otherwise it is a queue of writers. */
  queueIsForGate: boolean;
}

function passGate(own: PhasesState, lock: LockState, step: Step): void {
  if (own.gate !== NONE) {
    const message = `${step.who} takes the gate while ${step.name(own.gate)} has it`;
    step.fail('one-at-the-gate', message, own.gate);
  }
  own.gate = step.thread;
  if (!own.queueIsForGate) return;
  const due = lock.queue.at(0) ?? step.thread;
  if (due !== step.thread && lock.stealer !== step.thread) {
    const message = `${step.who} takes the gate, but the queue says that ${step.name(due)} is next`;
    step.fail('queue-order', message, due);
  }
  remove(lock.queue, step.thread);
  lock.stealer = NONE;
}

function enter(own: PhasesState, lock: LockState, step: Step): void {
  const kind = step.flags & Flag.Read ? 'read' : 'write';
  const askedSince = !remove(own.askedBefore, step.thread) && lock.waiters.has(step.thread);
  if (kind === 'read' && own.writerWaiting !== NONE && askedSince) {
    const message = `${step.who} starts to read, although ${step.name(own.writerWaiting)} had closed the lock before it asked`;
    step.fail('writer-waiting', message, own.writerWaiting);
  }
  const last = own.recent.at(-1);
  if (last?.kind === kind) last.sections++;
  else if (own.recent.push({ kind, sections: 1 }) > PHASES_KEPT) own.recent.shift();
}

function narrateGate(lock: LockState, step: Step): string {
  const takes = `${step.who} takes the gate, so it is the one waiter that watches the word`;
  return lock.waiters.get(step.thread)?.read
    ? `${takes}, and counts itself in as a reader.`
    : `${takes}.`;
}

function narrateAcquire(own: PhasesState, lock: LockState, step: Step): string | undefined {
  const last = own.recent.at(-1);
  const reads = (step.flags & Flag.Read) !== 0;
  if (last && last.kind !== (reads ? 'read' : 'write') && step.by === step.thread) {
    return reads
      ? `${step.who} begins a reader phase, after ${plural(last.sections, 'writer')}.`
      : `${step.who} begins a writer phase, now that ${plural(last.sections, 'reader has', 'readers have')} come and gone.`;
  }
  return own.queueIsForGate && !reads && lock.queue.length > 0 && !(step.flags & Flag.Contended)
    ? `${step.who} finds the word free and writes at once, without passing the gate.`
    : undefined;
}

export const phases: Mechanism<PhasesState> = {
  revealedBy: [Kind.Gate],

  initial: ({ kind, settings }) => ({
    recent: [],
    gate: NONE,
    writerWaiting: NONE,
    askedBefore: [],
    queueIsForGate: kind !== 'tc-rw' && settings?.moveTls === undefined,
  }),

  apply(own, lock, step) {
    switch (step.kind) {
      case Kind.Gate:
        passGate(own, lock, step);
        break;
      case Kind.WriterWaiting:
        if (own.gate !== step.thread)
          step.fail('one-at-the-gate', `${step.who} closes the lock without having the gate`);
        own.writerWaiting = step.thread;
        own.askedBefore = [...lock.waiters.keys()];
        break;
      case Kind.Announce:
        // A reader in BRAVO's table never looks at the word.
        if (own.writerWaiting !== NONE) own.askedBefore.push(step.thread);
        break;
      case Kind.GateOpen:
        own.gate = own.writerWaiting = NONE;
        break;
      case Kind.Acquire:
        enter(own, lock, step);
        break;
      default:
    }
  },

  /** Readers never stand in a queue of writers, and a queue for the gate is checked at the gate. */
  due: (own, _lock, step) =>
    own.queueIsForGate || step.flags & Flag.Read ? step.thread : undefined,

  narrate(own, lock, step) {
    switch (step.kind) {
      case Kind.Gate:
        return narrateGate(lock, step);
      case Kind.GateOpen:
        return lock.waiters.has(step.thread)
          ? `${step.who} has the word to itself, and opens the gate for the next waiter.`
          : `${step.who} is reading and opens the gate at once, so that a reader behind it can join in.`;
      case Kind.WriterWaiting:
        return lock.readers.length > 0
          ? `${step.who} closes the lock to new readers, so that it cannot starve, and waits for ${plural(lock.readers.length, 'reader')} to leave.`
          : `${step.who} closes the lock to new readers, so that it is next.`;
      case Kind.Steal:
        return own.queueIsForGate
          ? `${step.who} finds the gate free and steals it, ahead of those in the queue.`
          : undefined;
      case Kind.Acquire:
        return narrateAcquire(own, lock, step);
      case Kind.Release:
        if (step.flags & Flag.Read) {
          return lock.readers.length > 1
            ? `${step.who} stops reading; ${plural(lock.readers.length - 1, 'reader remains', 'readers remain')}.`
            : `${step.who}, the last reader, leaves.`;
        }
        return own.gate !== NONE && step.by === step.thread
          ? `${step.who} stops writing; ${step.name(own.gate)} is at the gate.`
          : undefined;
      default:
        return undefined;
    }
  },

  show({ recent, gate, writerWaiting }, _lock, view) {
    view.phases = {
      recent: recent.map((phase) => ({ ...phase })),
      gate: orNull(gate),
      writerWaiting: orNull(writerWaiting),
    };
    if (writerWaiting !== NONE) view.word += ' · writer waiting';
  },
};
