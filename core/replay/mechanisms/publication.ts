/** Flat combining's publication list: a record for each thread, which the combiner walks. */
import { Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import { remove } from '../lock-state';
import { numberSetting, type Mechanism } from '../mechanism';
import { choice, orNull, type Step } from '../step';

const EVICTED_KEPT = 16;

interface PublicationState {
  /** Front first. */
  list: number[];
  /**
   * Linked, and not visited since. A link is stamped before its compare-and-swap, which can succeed
   * much later if the same record has become the first again. So their places are not yet certain.
   */
  unseen: Set<number>;
  posted: Set<number>;
  /** The latest pass in which each record had a job. Linking it again does not make it young. */
  lastPass: Map<number, number>;
  pass: number;
  cursor: number;
  maxAge: number | null;
  evicted: number[];
}

function link(own: PublicationState, step: Step): void {
  if (remove(own.list, step.thread)) {
    step.fail('publication-list', `${step.who} links a record that is in the list already`);
  }
  own.list.unshift(step.thread);
  own.unseen.add(step.thread);
  remove(own.evicted, step.thread);
}

/** Moves the unseen records to where the walk shows them to be. */
function settle({ list, unseen, cursor }: PublicationState, thread: number): void {
  if (unseen.delete(thread)) {
    const firstSeen = list.findIndex((other) => !unseen.has(other));
    remove(list, thread);
    list.splice(cursor === NONE ? firstSeen : list.indexOf(cursor) + 1, 0, thread);
  } else if (cursor !== NONE && list.includes(thread)) {
    const passed = list.slice(list.indexOf(cursor) + 1, list.indexOf(thread));
    for (const other of passed) if (unseen.has(other) && remove(list, other)) list.unshift(other);
  }
}

/** The walk misses no record, except those that are linked in front of it meanwhile. */
function visit(own: PublicationState, step: Step): void {
  if (own.unseen.size > 0) settle(own, step.thread);
  const place = own.list.indexOf(step.thread);
  if (step.trace.meta.coverage !== 'all') {
    if (place < 0) own.list.push(step.thread);
  } else if (place < 0) {
    step.fail(
      'publication-list',
      `${step.actor} visits ${step.who}'s record, which is not in the list`,
    );
  } else if (own.cursor !== NONE && own.list[place - 1] !== own.cursor) {
    const message = `${step.actor} visits ${step.who}'s record, which does not follow ${step.name(own.cursor)}'s`;
    step.fail('publication-list', message, own.cursor);
  }
}

function evict(own: PublicationState, step: Step): void {
  if (own.list[0] === step.thread) {
    step.fail(
      'publication-list',
      `${step.actor} unlinks ${step.who}'s record, the first of the list`,
    );
  }
  const age = own.pass - (own.lastPass.get(step.thread) ?? -Infinity);
  if (age <= (own.maxAge ?? 0) && age >= 0) {
    const message = `${step.actor} unlinks ${step.who}'s record after only ${plural(age, 'idle pass', 'idle passes')}`;
    step.fail('ageing', message);
  }
  remove(own.list, step.thread);
  if (own.evicted.push(step.thread) > EVICTED_KEPT) own.evicted.shift();
}

export const publication: Mechanism<PublicationState> = {
  revealedBy: [Kind.Link],

  initial: (info) => ({
    list: [],
    unseen: new Set(),
    posted: new Set(),
    lastPass: new Map(),
    pass: 0,
    cursor: NONE,
    maxAge: numberSetting(info, 'maxAge'),
    evicted: [],
  }),

  apply(own, _lock, step) {
    switch (step.kind) {
      case Kind.Post:
        own.posted.add(step.thread);
        break;
      case Kind.Link:
        link(own, step);
        break;
      case Kind.Pass:
        own.pass = step.a;
        own.cursor = NONE;
        break;
      case Kind.BatchEnd:
        own.cursor = NONE;
        break;
      case Kind.Scan:
        visit(own, step);
        own.cursor = step.thread;
        if (choice('scan', step.a) === 'banned') own.lastPass.set(step.thread, own.pass);
        break;
      case Kind.Evict:
        visit(own, step);
        evict(own, step);
        break;
      case Kind.Acquire:
        visit(own, step);
        own.cursor = step.thread;
        own.lastPass.set(step.thread, own.pass);
        if (!own.posted.delete(step.thread) && step.trace.meta.coverage === 'all')
          step.fail('section-once', `${step.actor} runs a job that ${step.who} has not posted`);
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    const { who, actor } = step;
    switch (step.kind) {
      case Kind.Post:
        return `${who} posts its job in its own record, where any combiner can find it.`;
      case Kind.Link:
        return own.evicted.includes(step.thread)
          ? `${who} finds its record unlinked, and pushes it onto the front of the list again.`
          : `${who} pushes its record onto the front of the publication list.`;
      case Kind.BatchBegin:
        return `${who} wins the combiner lock, so it will run every job that it finds in the list.`;
      case Kind.Pass:
        return `${who} starts pass ${step.a} over the list of ${plural(own.list.length, 'record')}.`;
      case Kind.Scan:
        return choice('scan', step.a) === 'banned'
          ? `${actor} passes over ${who}'s job, because ${who} is banned.`
          : `${actor} finds no job in ${who}'s record, and walks on.`;
      case Kind.Evict:
        return `${actor} unlinks ${who}'s record: it has been idle for ${plural(step.a, 'pass', 'passes')}, and only slows the walk.`;
      default:
        return undefined;
    }
  },

  show({ list, posted, lastPass, pass, cursor, maxAge, evicted }, _lock, view) {
    const records = list.map((thread) => ({
      thread,
      hasJob: posted.has(thread),
      age: posted.has(thread) ? 0 : Math.max(0, pass - (lastPass.get(thread) ?? pass)),
    }));
    view.publication = { records, pass, cursor: orNull(cursor), maxAge, evicted: [...evicted] };
  },

  threads: ({ list, evicted }) => [...list, ...evicted],
};
