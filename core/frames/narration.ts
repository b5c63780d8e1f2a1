/** One plain sentence for each event. A lock's mechanisms speak first; this says the rest. */
import { declaredLock } from '../trace/lock-file';
import { isWaitsOnly } from '../trace/lock-index';
import { inSite, listNames } from '../trace/names';
import { Flag, Kind, kindName, NONE } from '../trace/schema';
import { formatCount, formatDuration, plural } from '../units';
import { differ } from '../replay/exclusion';
import { narrateRegion } from '../replay/regions';
import type { LockState } from '../replay/lock-state';
import { companyOf } from '../replay/objects/company';
import { objectMechanismOf } from '../replay/objects/registry';
import { narrateMisuse } from './narration-misuse';
import { narrateScheduling } from './narration-scheduling';
import { narrateTransfer } from './narration-transfers';
import type { Replay } from '../replay/replay';
import { choice, Step } from '../replay/step';

/** `stageLock` is called "the lock"; any other is named. */
export function narrate(replay: Replay, event: number, stageLock: number): string {
  const step = new Step(replay.trace).load(event);
  const general =
    narrateObject(replay, step) ??
    narrateScheduling(replay, step) ??
    narrateAside(step) ??
    narrateMisuse(step) ??
    narrateTransfer(step);
  if (general !== undefined) return general;
  if (step.lock === NONE) return `${step.who}: ${kindName(step.kind)}.`;

  const lock = replay.lockAt(step.lock, event);
  let sentence: string | undefined;
  const machine = replay.machineOf(step.lock);
  if (!(step.flags & (Flag.Recursive | Flag.Condition)) && !machine.passesBy(step)) {
    machine.mechanisms.forEach((mechanism, m) => {
      sentence = mechanism.narrate(lock.parts[m], lock, step) ?? sentence;
    });
  }
  sentence ??= narrateRegion(step) ?? narrateLock(lock, step);
  return step.lock === companyOf(replay.trace, stageLock).mutex
    ? sentence
    : `On ${replay.trace.locks[step.lock].name}: ${sentence}`;
}

/** These sentences name their object. */
function narrateObject(replay: Replay, step: Step): string | undefined {
  const mechanism = objectMechanismOf(step.trace, step.lock);
  if (!mechanism) return undefined;
  if (step.kind === Kind.Destroy)
    return `${step.who} destroys ${step.trace.locks[step.lock].name}.`;
  const state = replay.lockAt(step.lock, step.event);
  return mechanism.narrate(state.parts[0], state, step);
}

/** Events that change no lock. */
function narrateAside(step: Step): string | undefined {
  const { who, trace } = step;
  const object = step.lock === NONE ? 'another thread' : trace.locks[step.lock].name;
  switch (step.kind) {
    case Kind.Wait:
      return `${who} waits on ${object}${inSite(trace, step.b)}; that is no contention for a lock.`;
    case Kind.Join:
      return `${who} waits for ${step.name(step.a)} to end${inSite(trace, step.b)}.`;
    case Kind.WaitEnd:
      return `${who}'s wait on ${object} is over.`;
    case Kind.Signal:
      return `${who} signals ${object}${inSite(trace, step.b)}.`;
    case Kind.Wake:
      return step.lock === NONE ? `${step.actor} wakes ${who}.` : undefined;
    case Kind.Stall:
      return `${who} waits for the recorder, because its ring is full; no figure counts this time.`;
    case Kind.StallEnd:
      return `The recorder has made room, and ${who} goes on.`;
    case Kind.Lost:
      return `${step.a === NONE ? 'Some' : formatCount(step.a)} of ${who}'s events are missing here, so the picture may be wrong for a while.`;
    case Kind.Create:
      return `${who} creates a thread${inSite(trace, step.b)}.`;
    case Kind.Created:
      return `${who} enters its start function.`;
    case Kind.Fork:
      return `${who} forks${inSite(trace, step.b)}; the child gets a copy of every lock, held or not.`;
    case Kind.StreamLock:
      return `${who} locks a stdio stream${inSite(trace, step.b)}.`;
    case Kind.Pictured:
      return `The last picture is taken of ${who}.`;
    case Kind.RecordingEnd:
      return trace.meta.machine
        ? 'The run ends here, with threads that have not finished.'
        : 'The recording ends, and the program runs on.';
    case Kind.Fault:
      return trace.meta.fault?.text ?? `${who} runs into a fault.`;
    case Kind.Priority:
      return step.by === step.thread
        ? `${who} now has priority ${step.a}.`
        : `${step.actor} raises ${who} to priority ${step.a}.`;
    case Kind.Script:
      return narrateScript(step);
    default:
      return undefined;
  }
}

function narrateScript(step: Step): string {
  const gate = choice('script', step.b) ?? 'arrival';
  if (gate === 'fill')
    return `Scripted: ${step.who} waits with its next job until the others are back, to keep the queue full.`;
  const until = step.a === NONE ? 'its cue' : `${step.name(step.a)} has queued`;
  const held = {
    arrival: 'stays away',
    hold: 'keeps the lock',
    shuffle: 'puts off its first scan',
    combine: 'puts off combining',
  }[gate];
  return `Scripted: ${step.who} ${held} until ${until}.`;
}

function narrateLock(lock: LockState, step: Step): string {
  const { who } = step;
  switch (step.kind) {
    case Kind.Request:
      return narrateRequest(lock, step);
    case Kind.Acquire:
      return narrateAcquire(lock, step);
    case Kind.Release:
      return narrateRelease(lock, step);
    case Kind.Turn: {
      const held = heldBy(lock, step);
      return held
        ? `It is ${who}'s turn, but the program's own lock is still ${held}.`
        : `It is ${who}'s turn, but it does not get the program's own lock yet.`;
    }
    case Kind.TurnEnd:
      return narrateTurnEnd(lock, step);
    case Kind.Abandon:
      return `${who} gives up waiting${afterWait(lock, step)}, without the lock.`;
    case Kind.Unblock:
      return narrateUnblock(lock, step);
    case Kind.TryFail:
      return `${who} tries the lock, finds it ${heldBy(lock, step) ?? 'taken'}, and does not wait.`;
    case Kind.Steal:
      return `${who} finds the lock word free and steals it, ahead of those in the queue.`;
    case Kind.Destroy:
      return `${who} destroys the lock.`;
    case Kind.Park:
      return `${who} has spun for long enough and parks, which frees its CPU.`;
    case Kind.Wake:
      return step.by === step.thread ? `${who} wakes up.` : `${step.actor} wakes ${who}.`;
    case Kind.Ban:
      return `${who} is banned${step.a === NONE ? '' : ` for ${formatDuration(step.a)}`}, to even out the lock time.`;
    default:
      return `${who}: ${kindName(step.kind)}.`;
  }
}

function narrateTurnEnd(lock: LockState, step: Step): string {
  const keeps = lock.holder?.thread === step.thread ? `; ${step.who} keeps the lock itself` : '';
  if (step.by === step.thread || step.trace.by.get(lock.holder?.event ?? NONE) === step.by)
    return `${step.who}'s turn ends${keeps}${keeps && step.by !== step.thread ? ', and goes on on its own thread' : ''}.`;
  return `${step.actor} ends ${step.who}'s turn, so that the queue moves on${keeps}.`;
}

function heldBy(lock: LockState, step: Step): string | undefined {
  const holders = lock.holder ? [lock.holder] : lock.readers;
  if (holders.length === 0) return undefined;
  const names = listNames(holders.map(({ thread }) => step.name(thread)));
  return `${lock.holder ? 'held' : 'being read'} by ${names}`;
}

function afterWait(lock: LockState, step: Step): string {
  const waiter = lock.waiters.get(step.thread);
  return waiter ? ` after ${formatDuration(step.time - step.trace.time.get(waiter.event))}` : '';
}

function narrateUnblock(lock: LockState, step: Step): string {
  const after = afterWait(lock, step);
  return {
    acquired: `${step.who} gets the lock${after}; the kernel does not say when it lets go.`,
    woken: `${step.who} is woken${after}; whether it now gets a lock, the kernel does not know.`,
    retry: `${step.who} returns without sleeping, because the futex has changed meanwhile.`,
    timeout: `${step.who}'s wait times out${after}.`,
    failed: `${step.who}'s wait is interrupted${after}.`,
  }[choice('outcome', step.a) ?? 'woken'];
}

function narrateRequest(lock: LockState, step: Step): string {
  if (isWaitsOnly(step.trace, step.lock)) {
    const what =
      step.trace.locks[step.lock].kind === 'futex'
        ? 'asks the kernel to let it sleep on the futex'
        : 'finds the lock taken, and waits';
    return `${step.who} ${what}${inSite(step.trace, step.b)}.`;
  }
  const asks = `${step.who} asks ${step.flags & Flag.Read ? 'to read' : 'for the lock'}`;
  const held = heldBy(lock, step);
  if (held) return `${asks} and finds it ${held}.`;
  if (lock.waiters.size === 0) return `${asks}.`;
  return `${asks}, for which ${plural(lock.waiters.size, 'other thread waits', 'other threads wait')} already.`;
}

function narrateAcquire(lock: LockState, step: Step): string {
  const { who, flags } = step;
  if (flags & Flag.Recursive) return `${who} enters the recursive lock once more.`;
  if (flags & Flag.OwnerDied) return `${who} takes over the lock, because its holder has died.`;
  if (flags & Flag.Outside)
    return `${who} gets the program's own lock outside the queue${afterWait(lock, step)}.`;
  if (flags & Flag.Condition)
    return `${who} has the lock again, now that its condition wait is over.`;
  if (step.by !== step.thread) {
    const request = lock.waiters.get(step.thread)?.event ?? NONE;
    const runs = `${step.actor} runs ${who}'s critical section for it`;
    return request !== NONE && differ(step.trace.cpu.get(request), step.cpu)
      ? `${runs}, so the guarded data need not travel to ${who}'s CPU.`
      : `${runs}.`;
  }
  if (flags & Flag.Read) {
    return lock.readers.length > 0
      ? `${who} joins ${plural(lock.readers.length, 'other reader')}, because readers can share the lock.`
      : `${who} starts to read, because no writer holds the lock.`;
  }
  const [oldest] = lock.waiters.keys();
  if (oldest !== undefined && oldest !== step.thread) {
    const ahead = `${who} gets the lock ahead of ${step.name(oldest)}, who has waited longer`;
    if (lock.stealer === step.thread) return `${ahead}, through the fast path.`;
    return lock.parts.length > 0 ? `${ahead}.` : `${ahead}: it got to the lock word first.`;
  }
  return flags & Flag.Contended
    ? `${who} gets the lock${afterWait(lock, step)}${lock.waiters.has(step.thread) ? ' of waiting' : ''}.`
    : `${who} takes the lock at once, because it is free.`;
}

function narrateRelease(lock: LockState, step: Step): string {
  const { who, flags, trace } = step;
  if (flags & Flag.Recursive) return `${who} leaves the recursive lock once, and still holds it.`;
  if (flags & Flag.Condition) return `${who} lets go of the lock to wait for a condition.`;
  if (flags & Flag.Read) {
    return lock.readers.length > 1
      ? `${who} stops reading; ${plural(lock.readers.length - 1, 'reader remains', 'readers remain')}.`
      : `${who}, the last reader, leaves.`;
  }
  const held = lock.holder
    ? ` after ${formatDuration(step.time - trace.time.get(lock.holder.event))}`
    : '';
  const released = `${who} releases the lock${held}`;
  if (lock.waiters.size === 0) return `${released}, and nobody is waiting.`;
  const waiters = plural(lock.waiters.size, 'waiter');
  return declaredLock(trace.meta, trace.locks[step.lock].kind)?.waits === 'spinning'
    ? `${released}, and ${waiters} can go for it.`
    : `${released}, with ${waiters} left.`;
}
