/** The variables of a moment. Expressions know them by the same names. */
import { UserError } from '../errors';
import type { LockView, WaiterView } from '../protocol/frame';
import { eventView } from '../frames/event-view';
import { threadView } from '../frames/frame';
import { narrate } from '../frames/narration';
import { conditionsOf } from '../replay/objects/company';
import { oncePerTrace } from '../trace/derived';
import { kindCounts } from '../trace/lock-index';
import { describeLocation, locationOfSite, siteOf, threadName } from '../trace/names';
import { Kind, kindName, NONE } from '../trace/schema';
import type { Scope } from './expression';
import { mechanismMembers, type Surroundings } from './mechanism-variables';
import type { Moment } from './moment';
import { objectMembers } from './object-variables';
import { stateWord } from './thread-status';
import { duration, list, member, plain, show, type Members, type Value } from './values';

const NAMES_OFFERED = 12;
const LOCKS_NAMED = 200;

/** Every lock answers to these, so that one condition serves locks of all kinds. */
const ANY_LOCK: Members = Object.fromEntries(
  ['word', 'holder', 'shuffler', 'combiner', 'batch', 'batchLimit'].map((name) => [
    name,
    () => null,
  ]),
);

export function threadValue(moment: Moment, thread: number | null, more: Members = {}): Value {
  if (thread === null || thread === NONE) return null;
  return {
    type: 'thread',
    text: threadName(moment.trace, thread),
    members: () => ({ ...more, ...threadMembers(moment, thread) }),
  };
}

function lockValue(moment: Moment, lock: number): Value {
  if (lock === NONE) return null;
  return {
    type: 'lock',
    lock,
    text: moment.trace.locks[lock].name,
    members: () => lockMembers(moment, lock),
  };
}

export function lockMembers(moment: Moment, lock: number): Members {
  const view = moment.viewOf(lock);
  const around: Surroundings = {
    now: moment.trace.time.get(moment.event) ?? 0,
    thread: (thread, more) => threadValue(moment, thread, more),
    lock: (other) => lockValue(moment, other ?? NONE),
  };
  if (view.object) return { ...objectMembers(view.object, around), kind: () => view.kind };
  const conditions = conditionsOf(moment.trace, lock);
  const threads = (views: readonly { thread: number }[]): Value =>
    list(views.map(({ thread }) => threadValue(moment, thread)));
  // Where the trace sees no queue, the order of arrival is the nearest thing to one.
  const queue = view.queue ?? view.crowd;
  return {
    word: () => view.word,
    holder: () => threadValue(moment, view.holder?.thread ?? null),
    readers: () => threads(view.readers),
    queue: () => list(queue.map((_, index) => nodeValue(moment, view, queue, index))),
    waiters: () => threads([...(view.queue ?? []), ...view.crowd]),
    ...mechanismMembers(view, around),
    ...(conditions.length > 0 && { conditions: () => list(conditions.map(around.lock)) }),
    acquisitions: () => view.totals.acquisitions,
    kind: () => view.kind,
  };
}

/** A waiter, with the fields of its queue node. */
function nodeValue(
  moment: Moment,
  view: LockView,
  queue: readonly WaiterView[],
  index: number,
): Value {
  const { thread, read, ticket, batch, policyValue } = queue[index];
  return threadValue(moment, thread, {
    place: () => index + 1,
    ...(view.queue ? { next: () => threadValue(moment, queue.at(index + 1)?.thread ?? null) } : {}),
    ...(view.queue ? { isHead: () => view.head === thread } : {}),
    mode: () => (read ? 'read' : 'write'),
    ...(ticket === undefined ? {} : { ticket: () => ticket }),
    ...(policyValue === undefined ? {} : { policyValue: () => policyValue }),
    ...(view.shuffling
      ? { isShuffler: () => view.shuffling?.shuffler === thread, batch: () => batch ?? 0 }
      : {}),
  });
}

export function threadMembers(moment: Moment, thread: number): Members {
  const { trace } = moment;
  const now = trace.time.get(moment.event) ?? 0;
  const view = (): ReturnType<typeof threadView> =>
    threadView(trace, thread, moment.stateOf(thread));
  /** The section that it is in, or has just left. */
  const section = (): number => {
    const { event } = moment;
    const leaves = trace.kind.get(event) === Kind.Release && trace.thread.get(event) === thread;
    const isOwn = (e: number): boolean =>
      trace.kind.get(e) === Kind.Acquire && trace.lock.get(e) === trace.lock.get(event);
    return leaves
      ? moment.latestOf('thread', thread, isOwn)
      : (moment.stateOf(thread).holds.at(-1) ?? NONE);
  };
  return {
    state: () => stateWord(moment, thread),
    wait: () => {
      const { waitsSince } = moment.stateOf(thread);
      if (waitsSince !== NONE) return duration(now - trace.time.get(waitsSince));
      const acquire = section();
      const request = acquire === NONE ? NONE : moment.requestOf(acquire);
      return duration(request === NONE ? 0 : trace.time.get(acquire) - trace.time.get(request));
    },
    hold: () => duration(section() === NONE ? 0 : now - trace.time.get(section())),
    holds: () => list(view().holds.map(({ lock }) => lockValue(moment, lock))),
    waitsFor: () => lockValue(moment, view().waitsFor?.lock ?? NONE),
    stack: () => {
      const { owner, stack } = view().runsOn;
      return owner === thread ? stack : `${threadName(trace, owner)}'s ${stack}`;
    },
    onCpu: () => view().cpuState === 'running',
    cpu: () => view().cpu,
    socket: () => view().socket,
    ...(kindCounts(trace)[Kind.Priority] > 0 && {
      priority: () => {
        const event = moment.latestOf('thread', thread, (e) => trace.kind.get(e) === Kind.Priority);
        return event === NONE ? null : trace.a.get(event);
      },
    }),
    tid: () => trace.threads[thread].tid,
  };
}

export function eventMembers(moment: Moment): Members {
  const { trace, event, position } = moment;
  const ifAny = (get: () => Value) => (): Value => (event === NONE ? null : get());
  return {
    ev: ifAny(() => kindName(trace.kind.get(event))),
    thread: ifAny(() => threadValue(moment, trace.thread.get(event))),
    by: ifAny(() => threadValue(moment, trace.by.get(event))),
    lock: ifAny(() => lockValue(moment, trace.lock.get(event))),
    time: () => duration(trace.time.get(event) ?? 0),
    position: () => position,
    site: ifAny(() => {
      const location = locationOfSite(trace, siteOf(trace, event));
      return location && describeLocation(location);
    }),
    details: ifAny(() => {
      const { fields, origin } = eventView(trace, event);
      const all = [...fields, { label: 'origin', value: origin }];
      return {
        type: 'struct',
        text: all.map(({ label, value }) => `${label}: ${value}`).join(', '),
        members: () => Object.fromEntries(all.map(({ label, value }) => [label, () => value])),
      };
    }),
    why: ifAny(() => narrate(moment.replay, event, trace.lock.get(event))),
  };
}

const threadsByName = oncePerTrace(
  (trace) => new Map(trace.threads.map((_, thread) => [threadName(trace, thread), thread])),
);
const locksByName = oncePerTrace(
  ({ locks }) => new Map(locks.map(({ name }, lock) => [name, lock] as const).reverse()),
);

/** Names mean the event's variables, then the thread's, its lock's, and other threads and locks. */
export function scopeOf(moment: Moment, thread: number): Scope {
  const { trace } = moment;
  const ofLock = (): Members => {
    const lock = moment.lockOf(thread);
    return lock === NONE ? {} : lockMembers(moment, lock);
  };
  const tiers = [
    () => eventMembers(moment),
    () => threadMembers(moment, thread),
    ofLock,
    () => (moment.objectOf(thread) === NONE ? {} : lockMembers(moment, moment.objectOf(thread))),
    () => ANY_LOCK,
  ];
  const built: Members[] = [];
  const named = (what: 'thread' | 'lock', name: string): Value =>
    what === 'thread'
      ? threadValue(moment, threadsByName(trace).get(name) ?? NONE)
      : lockValue(moment, locksByName(trace).get(name) ?? NONE);
  return {
    lookUp(name) {
      for (let tier = 0; tier < tiers.length; tier++) {
        const value = member((built[tier] ??= tiers[tier]()), name);
        if (value !== undefined) return value;
      }
      return named('thread', name) ?? named('lock', name) ?? undefined;
    },
    find(what, name) {
      const byTid =
        what === 'thread' ? trace.threads.findIndex(({ tid }) => tid === plain(name)) : NONE;
      const found = threadValue(moment, byTid) ?? named(what, show(name));
      if (found !== null) return found;
      const known = [...(what === 'thread' ? threadsByName : locksByName)(trace).keys()];
      const some = known.slice(0, NAMES_OFFERED).join(', ');
      throw new UserError(
        `The trace has no ${what} "${show(name)}". It has ${some || 'none'}${known.length > NAMES_OFFERED ? ' and more' : ''}.`,
      );
    },
  };
}

/** The lock or the thread that has just this name. */
export function namedBy(moment: Moment, name: string): Value {
  const { trace } = moment;
  return (
    lockValue(moment, locksByName(trace).get(name) ?? NONE) ??
    threadValue(moment, threadsByName(trace).get(name) ?? NONE)
  );
}

/** Every name that an expression can use here, for completion. */
export function namesAt(moment: Moment, thread: number): string[] {
  const lock = moment.lockOf(thread);
  const members = {
    ...eventMembers(moment),
    ...threadMembers(moment, thread),
    ...(lock === NONE ? {} : lockMembers(moment, lock)),
  };
  const locks = moment.trace.locks.slice(0, LOCKS_NAMED).map(({ name }) => name);
  const names = [...threadsByName(moment.trace).keys(), ...locks].filter((name) =>
    /^[a-z_]\w*$/i.test(name),
  );
  return [...new Set([...Object.keys(members), ...names])];
}
