/** Remote core locking: a server thread goes round an array of requests, for several locks. */
import type { ServerView } from '../../protocol/mechanisms';
import { oncePerTrace } from '../../trace/derived';
import { eventsOfKind } from '../../trace/lock-index';
import { lockRef } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import type { Mechanism, Scene } from '../mechanism';
import { orNull } from '../step';

/** Bounds the replays that one picture needs. */
const LOCKS_SHOWN = 16;

interface ServerState {
  server: number;
  /** Each client's slot, from its post to the end of its section. */
  slots: Map<number, number>;
}

/** Each served lock's server. */
const serversOf = oncePerTrace(
  (trace) =>
    new Map(
      Array.from(eventsOfKind(trace, Kind.Server), (event) => [
        trace.lock.get(event),
        trace.thread.get(event),
      ]),
    ),
);

function serverView({ replay, lock, position }: Scene): ServerView {
  const servers = serversOf(replay.trace);
  const thread = servers.get(lock) ?? NONE;
  const others = [...servers.keys()].filter(
    (other) => other !== lock && servers.get(other) === thread,
  );
  const locks = [lock, ...others.slice(0, LOCKS_SHOWN - 1)].sort((x, y) => x - y);
  const slots = locks.flatMap((served) => {
    const state = replay.lockAt(served, position);
    const own = state.parts[replay.machineOf(served).mechanisms.indexOf(server)] as
      ServerState | undefined;
    return Array.from(own?.slots ?? [], ([client, slot]) => ({
      slot,
      thread: client,
      lock: served,
      running: state.holder?.thread === client,
    }));
  });
  return {
    thread: orNull(thread),
    locks: locks.map((served) => lockRef(replay.trace, served)),
    slots: slots.sort((x, y) => x.slot - y.slot),
  };
}

export const server: Mechanism<ServerState> = {
  revealedBy: [Kind.Server],

  initial: () => ({ server: NONE, slots: new Map() }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Server) {
      own.server = step.thread;
    } else if (step.kind === Kind.Post) {
      own.slots.set(step.thread, step.a);
    } else if (step.kind === Kind.Release) {
      own.slots.delete(step.thread);
    } else if (step.kind === Kind.Acquire && step.trace.meta.coverage === 'all') {
      if (step.by !== own.server) {
        step.fail(
          'only-the-server',
          `${step.actor} runs a critical section, but is not the lock's server`,
          own.server,
        );
      } else if (step.thread !== own.server && !own.slots.has(step.thread)) {
        step.fail('section-once', `${step.actor} runs a job that ${step.who} has not posted`);
      }
    }
  },

  narrate(own, _lock, step) {
    const { who, actor } = step;
    switch (step.kind) {
      case Kind.Server:
        return `${who} is this lock's server: it runs every critical section, so the guarded data never leaves its cache.`;
      case Kind.Post:
        return `${who} puts its job into slot ${step.a} of the server's array, and waits for the answer.`;
      case Kind.Acquire:
        return step.by === step.thread
          ? `${who} needs another of its own locks inside a critical section, and simply carries on: nobody else can hold it.`
          : `${actor} comes to slot ${own.slots.get(step.thread) ?? '?'} on its round and runs ${who}'s critical section; all other jobs wait meanwhile.`;
      case Kind.Release:
        return step.by === step.thread
          ? `${who} ends the nested critical section.`
          : `${actor} reaches the end of ${who}'s critical section.`;
      case Kind.Served:
        return `${actor} clears the slot and tells ${who} that its critical section has run.`;
      default:
        return undefined;
    }
  },

  show(_own, lock, view, scene) {
    view.server = serverView(scene);
    if (lock.holder) view.word = 'being served';
  },

  threads(_own, scene) {
    const { thread, slots } = serverView(scene);
    return [...(thread === null ? [] : [thread]), ...slots.map((slot) => slot.thread)];
  },
};
