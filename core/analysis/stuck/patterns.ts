/** What the history says of why nobody wakes some threads. */
import type { Finding } from '../../protocol/findings';
import { lineKey } from '../../trace/frames';
import { listNames, siteOf, threadName } from '../../trace/names';
import { CHOICES, Flag, Kind, NONE } from '../../trace/schema';
import { formatDuration, plural } from '../../units';
import { placesOf } from '../findings/places';
import type { ConditionPast } from './history';
import { siblingsOf } from './liveness';
import { placeOf, type Scene, type Stance, type Thing } from './scene';
import { at, doing, namesOf, waitedNs } from './words';

const ONE = CHOICES.wakes.indexOf('one');
/** A lock that is free for an instant is only changing hands. */
const QUIET_NS = 200e6;
const DESTROYS_CONDITION = /^_*pthread_cond_destroy/;
/** From the word that a destroyer sleeps on to either of those that waiters do, at most. */
const CONDITION_BYTES = 20;

/** Threads that sleep on one thing. */
export interface Group {
  thing: Thing;
  members: Stance[];
}

export interface Pattern {
  id: string;
  title: string;
  sentences: string[];
  remedy: string;
  places: Finding['places'];
  /** Alone, it would fit an idle program too. It may name a hang, but is no sign of one. */
  weak?: boolean;
  /** It does not say which of the process's sleepers is at fault. */
  vague?: boolean;
  /** What is left open while other threads run. */
  doubt?: string;
  /** Whether it makes a hang although the threads in `live` still run. */
  holdsDespite?: (live: readonly Stance[]) => boolean;
}

export function patternOf(scene: Scene, group: Group): Pattern | undefined {
  const past = scene.history.conditions.get(group.thing.lock);
  const general = notShared(group) ?? freeLock(scene, group) ?? destroyedInUse(scene, group);
  if (general) return general;
  if (group.thing.kind === 'barrier') return shortBarrier(scene, group, past);
  if (!past) return undefined;
  if (group.thing.kind === 'semaphore') return keptSemaphore(scene, group, past);
  const missed = group.members.flatMap(
    (member) => missedSignal(scene, group.thing, member, past) ?? [],
  );
  return missed.find(({ weak }) => !weak) ?? wokeOnlyOne(scene, group, past) ?? missed.at(0);
}

function notShared({ thing, members }: Group): Pattern | undefined {
  if (!members[0].wait?.awaited?.wronglyPrivate) return undefined;
  return {
    id: 'not-process-shared',
    title: `${thing.name} lies in shared memory, but was made for one process`,
    sentences: ['It is not process-shared, so a wake-up from another process never arrives.'],
    remedy: 'Initialise it with PTHREAD_PROCESS_SHARED, or a semaphore with pshared set to 1.',
    places: [],
    holdsDespite: () => !!members[0].wait?.awaited?.cleared,
  };
}

/** glibc's `pthread_cond_destroy` returns only when every waiter has left. */
function destroyedInUse(scene: Scene, { members: [first] }: Group): Pattern | undefined {
  if (!first.stack.frames.some((frame) => DESTROYS_CONDITION.test(frame.function)))
    return undefined;
  const address = first.wait?.awaited?.address ?? 0;
  const waiters = siblingsOf(scene, first).filter(
    ({ wait }) =>
      wait?.awaited?.kind === 'condvar' &&
      Math.abs(wait.awaited.address - address) < CONDITION_BYTES,
  );
  const waiter = waiters.at(0);
  const name = waiter?.wait?.thing.name ?? 'a condition variable';
  return {
    id: 'destroyed-in-use',
    title: `${first.name} destroys ${name} while a thread waits on it`,
    sentences: [
      'To destroy a condition variable is to wait until its waiters have left.',
      ...(waiter ? [`${namesOf(waiters)} still ${doing(waiter, waiters.length > 1)}.`] : []),
    ],
    remedy:
      'Wake and join the waiters first. A static std::condition_variable is destroyed at exit, also while detached threads wait on it.',
    places: placesOf([`${waiter?.name} waits on it`, waiter?.place]),
    weak: !waiter,
    holdsDespite: () => !!waiter && !waiter.wait?.timed,
  };
}

function freeLock(scene: Scene, { thing, members }: Group): Pattern | undefined {
  const { trace, history, timeNs } = scene;
  const awaited = members[0].wait?.awaited;
  if (!awaited?.cleared || !['mutex', 'libc lock', 'Rust lock', 'futex'].includes(awaited.kind))
    return undefined;
  const isOwnMake = awaited.kind === 'futex';
  const release = history.lastRelease[thing.lock] ?? NONE;
  const acquire = history.lastWrite[thing.lock] ?? NONE;
  const isOverwritten = acquire > release;
  const isQuiet =
    Math.max(acquire, release) === NONE ||
    timeNs - trace.time.get(Math.max(acquire, release)) >= QUIET_NS;
  const holder = isOverwritten ? threadName(trace, trace.thread.get(acquire)) : '';
  return {
    id: 'free-lock',
    title: `${namesOf(members)} ${members.length > 1 ? 'sleep' : 'sleeps'} on ${thing.name}, which is free`,
    sentences: [
      isOwnMake
        ? 'The word has been set to 0 since, but no wake-up came with that.'
        : 'The lock is free, but no wake-up came when it became so.',
      ...(isOverwritten
        ? [
            `${holder} took it${at(placeOf(trace, acquire))}, and it was then overwritten or initialised again, and not unlocked.`,
          ]
        : []),
    ],
    remedy: isOwnMake
      ? 'Call FUTEX_WAKE after every change that a sleeper may be waiting for. A woken waiter must mark the lock as contended again, since others may still sleep.'
      : 'Look for what overwrites the lock while it is in use: a memset, a copy, a second initialisation, or a use after free.',
    places: placesOf([`${holder} took it`, isOverwritten ? placeOf(trace, acquire) : null]),
    holdsDespite: (live) =>
      (!isOwnMake || !!awaited.contended) &&
      isQuiet &&
      (acquire !== NONE || live.every(({ pictured }) => pictured?.state === 'blocked')),
  };
}

/** The line that created the thread, or `NONE`. */
export function originOf({ trace, history }: Scene, thread: number): number {
  const { origin } = history.threads[thread];
  return origin === NONE ? NONE : siteOf(trace, origin);
}

function shortBarrier(scene: Scene, { thing, members }: Group, past?: ConditionPast): Pattern {
  const { trace, history, stances } = scene;
  const count = members[0].wait?.awaited?.count ?? 0;
  const lineOf = (thread: number): string | undefined => {
    const place = placeOf(trace, history.threads[thread].origin);
    return place ? lineKey(place) : undefined;
  };
  const origins = new Set(members.flatMap(({ thread }) => lineOf(thread) ?? []));
  const isAbsent = (thread: number): boolean => !members.some((member) => member.thread === thread);
  const former = [...(past?.everWaited ?? [])].filter(isAbsent);
  const siblings = [...trace.threads.keys()].filter(
    (thread) => origins.has(lineOf(thread) ?? '') && isAbsent(thread),
  );
  const missing = (former.length > 0 ? former : siblings).slice(
    -Math.max(1, count - members.length),
  );
  const ended = missing.filter((thread) => history.threads[thread].end !== NONE);
  const elsewhere = missing.flatMap((thread) => stances.get(thread) ?? []);
  const left = listNames(ended.map((thread) => threadName(trace, thread)));
  const barrier = `the barrier ${thing.name.replace(/^barrier /, '')}`;
  const lastWait =
    history.threads[ended[0]]?.recent.find((event) => trace.lock.get(event) === thing.lock) ?? NONE;
  return {
    id: ended.length > 0 ? 'barrier-left' : 'barrier-short',
    title:
      ended.length > 0
        ? `${left} ended, and left the others waiting at ${barrier}`
        : `too few threads reach ${barrier}`,
    sentences: [
      ...(count > 0
        ? [
            `The barrier takes ${plural(count, 'thread')}, and ${members.length} ${members.length > 1 ? 'have' : 'has'} arrived.`,
          ]
        : []),
      ...(ended.length === 0
        ? []
        : [
            former.length > 0
              ? `${left} took part in earlier rounds, and then ended.`
              : `${left} started like the others, but has ended.`,
          ]),
      ...(elsewhere.length > 0
        ? [`${namesOf(elsewhere)} ${elsewhere.length > 1 ? 'are' : 'is'} elsewhere.`]
        : []),
    ],
    remedy:
      "Let every thread reach the barrier in every round, on its error paths too, or let all leave in the same round. The barrier's count must be the number of those threads.",
    places: placesOf([`${left} last waited there`, placeOf(trace, lastWait)]),
    weak: ended.length === 0,
    holdsDespite: (live) => {
      const isSettledTeam =
        !!past?.passed &&
        past.everWaited.size === count &&
        live.every(({ thread }) => !past.everWaited.has(thread));
      return ended.length > 0 && (isSettledTeam || members.length + live.length < count);
    },
  };
}

function keptSemaphore(
  scene: Scene,
  { thing }: Group,
  { taken }: ConditionPast,
): Pattern | undefined {
  const { trace, history } = scene;
  const taker = taken === NONE ? NONE : trace.thread.get(taken);
  if (taker === NONE || history.threads[taker].end === NONE) return undefined;
  const name = threadName(trace, taker);
  return {
    id: 'semaphore-kept',
    title: `nothing posts ${thing.name} any more`,
    sentences: [
      `${name} was the last to take it${at(placeOf(trace, taken))}, and has ended without posting it.`,
    ],
    remedy:
      'Post the semaphore on every way out, the error paths too, and once for each thread that waits.',
    places: placesOf([`${name} took it`, placeOf(trace, taken)]),
    weak: true,
  };
}

/** A signal that came before the wait began, when the waiter cannot have known of it. */
function missedSignal(
  scene: Scene,
  thing: Thing,
  waiter: Stance,
  past: ConditionPast,
): Pattern | undefined {
  const { trace, history } = scene;
  const wait = waiter.wait?.event ?? NONE;
  const signal = past.lastSignal;
  if (
    !signal ||
    wait === NONE ||
    signal.event > wait ||
    trace.thread.get(signal.event) === waiter.thread
  )
    return undefined;
  const mutex = trace.a.get(wait);
  const own = history.threads[waiter.thread].recent.filter((event) => event < wait);
  const [acquire = NONE, earlier = NONE] = own.filter(
    (event) => trace.kind.get(event) === Kind.Acquire && trace.lock.get(event) === mutex,
  );
  const cameDuringSection = acquire !== NONE && acquire < signal.event;
  // To unlock and then signal is sound: the waiter has seen the change.
  const wasJustUnlocked = signal.after !== NONE && trace.lock.get(signal.after) === mutex;
  const isRace = cameDuringSection && !wasJustUnlocked;
  const hasLookedSince =
    earlier > signal.event || (trace.flags.get(acquire) & Flag.Condition) !== 0;
  if (!isRace && (cameDuringSection || hasLookedSince || signal.waiters > 0)) return undefined;

  const signaller = trace.thread.get(signal.event);
  const [sender, sentAt] = [threadName(trace, signaller), placeOf(trace, signal.event)];
  const lock = mutex === NONE ? 'the mutex' : trace.locks[mutex].name;
  const early = formatDuration(trace.time.get(wait) - trace.time.get(signal.event));
  const isJoined = [...scene.stances.values()].some((other) =>
    other.wait?.blockers.has(waiter.thread),
  );
  const isConcerned = ({ thread }: Stance): boolean =>
    past.signallers.has(thread) ||
    history.threads[thread].recent.some((event) => trace.lock.get(event) === mutex);
  return {
    id: 'lost-wakeup',
    title: `lost wake-up on ${thing.name}: the last signal came before ${waiter.name} began to wait`,
    sentences: [
      isRace
        ? `${sender} sent the last signal${at(sentAt)} without holding ${lock}, ${early} before the wait began. ${waiter.name} held ${lock} then, between its test and its wait, so the signal was lost.`
        : `${sender} sent the last signal${at(sentAt)} ${early} before the wait began, when nobody was waiting. A condition variable keeps no signal, so it was lost.`,
    ],
    remedy: isRace
      ? `Hold ${lock} while you change what the waiter tests, even if that is an atomic. Then no signal can fall between its test and its wait.`
      : `Record the event in a variable that ${lock} guards, and wait in a loop only while that says it has not happened.`,
    places: placesOf(
      [`${sender} sent the last signal`, sentAt],
      [`${waiter.name} took ${lock}`, isRace ? placeOf(trace, acquire) : null],
    ),
    weak: !isRace,
    holdsDespite: (live) =>
      !live.some(isConcerned) &&
      (isRace ||
        (isJoined &&
          live.every(({ pictured }) => pictured?.timed ?? pictured?.state === 'running'))),
  };
}

function wokeOnlyOne(
  scene: Scene,
  { thing, members }: Group,
  { lastSignal }: ConditionPast,
): Pattern | undefined {
  const { trace, timeNs } = scene;
  if (!lastSignal || trace.a.get(lastSignal.event) !== ONE || lastSignal.waiters < 2)
    return undefined;
  const passedOver = members.filter(
    (member) => waitedNs(scene, member) > timeNs - trace.time.get(lastSignal.event),
  );
  if (passedOver.length === 0) return undefined;
  const [sender, sentAt] = [
    threadName(trace, trace.thread.get(lastSignal.event)),
    placeOf(trace, lastSignal.event),
  ];
  return {
    id: 'woke-only-one',
    title: `the last signal on ${thing.name} woke one of ${lastSignal.waiters} waiters`,
    sentences: [
      `${sender} sent it${at(sentAt)}. It was no broadcast, so ${namesOf(passedOver)} slept on.`,
    ],
    remedy:
      'Broadcast when a change concerns every waiter, or when the waiters wait for different things.',
    places: placesOf([`${sender} sent the last signal`, sentAt]),
    weak: true,
  };
}
