/** Calls that break a lock's rules, each with the line of the other party. */
import { declaredLock } from '../../trace/lock-file';
import type { Finding } from '../../protocol/findings';
import { isInRuntimeLibrary, lineKey } from '../../trace/frames';
import { errorName, FAILED_CALLS, type WrongCall } from '../../trace/misuse-words';
import { lockRef, threadName } from '../../trace/names';
import { CHOICES, Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { formatCount } from '../../units';
import { placesOf } from '../findings/places';
import { DYING_NS } from './absent-holders';
import type { History } from './history';
import { placeOf } from './scene';
import { at } from './words';

type Sort = WrongCall | 'ended-holding' | 'two-mutexes' | 'error';

/** `other` is the event of the other party, or `NONE`. */
interface Case {
  sort: Sort;
  event: number;
  other: number;
  count: number;
  /** The event with the error that the call returned. */
  failure: number;
}

const MOST = 100;
const FAILED = CHOICES.outcome.indexOf('failed');
/** The locks whose rules are pthread's. */
const PROGRAM_LOCK = /^((\w+ )?(mutex|rwlock)|spinlock)$/;

export class MisuseWatch {
  private readonly cases = new Map<string, Case>();
  /** By thread: its latest `misuse`, and the case that this belongs to. */
  private readonly calls = new Map<number, number>();
  private readonly current = new Map<number, Case>();
  /** Threads and locks whose open sections overlap. The history keeps only one of those. */
  private readonly overlapping = new Set<string>();
  private readonly joined = new Set<number>();
  private readonly isWhole: boolean;

  constructor(private readonly trace: Trace) {
    const { coverage, lostEvents } = trace.meta;
    this.isWhole = coverage === 'all' && lostEvents === 0;
  }

  /** For the history to call, before it applies the event. */
  readonly see = (event: number, history: History): void => {
    const { kind, lock, thread, a } = this.trace;
    const joining = history.threads[thread.get(event)].wait;
    if (
      kind.get(event) === Kind.WaitEnd &&
      kind.get(joining) === Kind.Join &&
      a.get(event) !== FAILED
    )
      this.joined.add(a.get(joining));
    if (lock.get(event) === NONE) return;
    if (kind.get(event) === Kind.Misuse) this.wrongCall(event, history);
    else if (kind.get(event) === Kind.Acquire) this.overlap(event, history);
    else if (kind.get(event) === Kind.Release) this.strayRelease(event, history);
    else if (kind.get(event) === Kind.Wait) this.secondMutex(event, history);
    else if (FAILED_CALLS[kind.get(event)]) this.failure(event, history);
  };

  /** Call it once the history has reached the end. */
  findings(history: History): Finding[] {
    this.endedHolding(history);
    return Array.from(this.cases.values(), (one) => findingOf(history, one));
  }

  private add(sort: Sort, event: number, other: number, failure = NONE): Case {
    const { trace } = this;
    const place = placeOf(trace, sort === 'ended-holding' ? other : event);
    // One line is one mistake, on however many locks it runs.
    const key = `${sort} ${sort === 'error' ? trace.a.get(event) : ''} ${place ? lineKey(place) : trace.lock.get(other === NONE ? event : other)}`;
    const known = this.cases.get(key) ?? { sort, event, other, count: 0, failure };
    if (this.cases.size < MOST) this.cases.set(key, known);
    known.count++;
    return known;
  }

  private wrongCall(event: number, history: History): void {
    const { lock, thread, a } = this.trace;
    const sort = CHOICES.misuse.at(a.get(event));
    if (!sort || a.get(event) === NONE) return;
    const other =
      sort === 'unlock-free'
        ? history.lastRelease[lock.get(event)]
        : (history.sectionsOf(lock.get(event)).at(0) ?? NONE);
    // With no holder in the trace, the lock came locked through a fork.
    const isInherited =
      sort !== 'unlock-free' &&
      other === NONE &&
      this.isWhole &&
      history.lastWrite[lock.get(event)] === NONE;
    if (!isInherited) this.current.set(thread.get(event), this.add(sort, event, other));
    this.calls.set(thread.get(event), event);
  }

  /** Whether the event is part of a call that has been told of. */
  private isTold(event: number, history: History): boolean {
    const { lock, thread } = this.trace;
    const call = this.calls.get(thread.get(event)) ?? NONE;
    return (
      call !== NONE &&
      lock.get(call) === lock.get(event) &&
      history.threads[thread.get(event)].latest < call
    );
  }

  private overlap(event: number, history: History): void {
    const { lock, thread } = this.trace;
    for (const acquire of [history.writer[lock.get(event)], event])
      this.overlapping.add(`${thread.get(acquire)} ${lock.get(event)}`);
  }

  /** Only mutexes have `misuse` events for this, and only in a recording. */
  private strayRelease(event: number, history: History): void {
    const { trace } = this;
    const lock = trace.lock.get(event);
    if (this.overlapping.delete(`${trace.thread.get(event)} ${lock}`)) return;
    const { kind } = trace.locks[lock];
    const isProgramLock =
      PROGRAM_LOCK.test(kind) ||
      kind === 'unknown' ||
      (!trace.meta.sample && !!declaredLock(trace.meta, kind));
    if (!this.isWhole || !isProgramLock || this.isTold(event, history)) return;
    const [holder] = history.sectionsOf(lock);
    if (holder !== undefined) this.add('foreign-unlock', event, holder);
    else if (history.lastRelease[lock] !== NONE)
      this.add('unlock-free', event, history.lastRelease[lock]);
  }

  private failure(event: number, history: History): void {
    const { lock, thread } = this.trace;
    const told = this.current.get(thread.get(event));
    if (told && this.isTold(event, history)) {
      if (told.failure === NONE) told.failure = event;
      return void this.calls.delete(thread.get(event));
    }
    const held = history.sectionsOf(lock.get(event));
    this.add(
      'error',
      event,
      held.find((acquire) => thread.get(acquire) === thread.get(event)) ?? held.at(0) ?? NONE,
      event,
    );
  }

  /** A condition is bound to a mutex from a wait's beginning until a signal ends that wait. */
  private secondMutex(event: number, history: History): void {
    const { lock, a } = this.trace;
    const past = history.conditions.get(lock.get(event));
    const [first] = past?.waiting.values() ?? [];
    if (!past || !this.isWhole || a.get(event) === NONE || a.get(first) === a.get(event)) return;
    const signal = past.lastSignal?.event ?? NONE;
    const others = [...past.waiting.values()].filter(
      (wait) => a.get(wait) !== NONE && a.get(wait) !== a.get(event),
    );
    const mayAllBeWoken = others.length <= past.signalsPending;
    const bound = others.find((wait) => wait > signal || !mayAllBeWoken);
    if (bound !== undefined) this.add('two-mutexes', event, bound);
  }

  /** A thread that calls `exit` ends too, and may hold what it likes: its process goes with it. */
  private endedHolding(history: History): void {
    const { trace } = this;
    if (trace.meta.lostEvents > 0 || trace.meta.truncated) return;
    const lastEnds = new Map<number, number>();
    history.threads.forEach(({ end, latest }, thread) => {
      const { pid, tid } = trace.threads[thread];
      const sign =
        end !== NONE && tid === pid
          ? trace.time.get(end) + DYING_NS
          : Math.max(trace.time.get(end) ?? 0, trace.time.get(latest) ?? 0);
      lastEnds.set(pid, Math.max(lastEnds.get(pid) ?? 0, sign));
    });
    const pictured = new Set(trace.picture?.processes.map(({ pid }) => pid));
    history.threads.forEach(({ end, holds }, thread) => {
      if (end === NONE) return;
      const { pid, tid } = trace.threads[thread];
      const outlivedNs = tid === pid ? 0 : (lastEnds.get(pid) ?? 0) - trace.time.get(end);
      const wasPicturedAfter =
        pictured.has(pid) && !trace.picture?.threads.some((one) => one.tid === tid);
      if (!this.joined.has(thread) && outlivedNs < DYING_NS && !wasPicturedAfter) return;
      for (const acquire of holds) {
        const isOpen = acquire >= history.lastWrite[trace.lock.get(acquire)];
        // A runtime does this on purpose as it shuts down, as the JVM does at its last safepoint.
        const isRuntimes = trace.sites[trace.b.get(acquire)]?.frames.every(isInRuntimeLibrary);
        if (isOpen && !isRuntimes) this.add('ended-holding', end, acquire);
      }
    });
  }
}

const REMEDIES: Readonly<Record<Sort, string>> = {
  'foreign-unlock':
    'Unlock it in the thread that locked it. To pass a turn from one thread to another, use a semaphore or a condition variable.',
  'unlock-free':
    'Unlock once on every path, and only after a lock that succeeded. A second unlock can end a critical section that another thread has begun.',
  'destroy-held': 'Unlock it first, and destroy it only when no thread can still reach it.',
  'init-held': 'Initialise it once, before any thread uses it: statically, or with pthread_once.',
  'ended-holding':
    'Release the lock on every way out of the thread, cancellation included, or make it a robust mutex.',
  'two-mutexes':
    'Use one mutex with this condition variable, or give each mutex a condition variable of its own.',
  error:
    'Check what the call returns, and remove the cause: after a failed lock, the code runs on without the lock.',
};

const CAUSES: Readonly<Record<string, string | undefined>> = {
  EDEADLK: 'The thread holds the lock already.',
  EPERM: 'The thread does not hold the lock.',
  EINVAL: 'The lock has been destroyed or was never initialised, or the timeout is not valid.',
  EAGAIN: 'The lock has been entered as often as it can count.',
  EBUSY: 'The lock is still in use.',
  ENOTRECOVERABLE:
    'Its holder died, and the next one unlocked it without pthread_mutex_consistent.',
};

function findingOf(history: History, { sort, event, other, count, failure }: Case): Finding {
  const { trace } = history;
  const origin = sort === 'ended-holding' ? history.threads[trace.thread.get(event)].origin : NONE;
  const lock = lockRef(trace, trace.lock.get(sort === 'ended-holding' ? other : event));
  const { name } = lock;
  const who = threadName(trace, trace.thread.get(event));
  const partner = other === NONE ? 'another thread' : threadName(trace, trace.thread.get(other));
  const [here, there] = [placeOf(trace, event), placeOf(trace, other)];
  const took = other === NONE ? '' : ` ${partner} took it${at(there)}.`;
  const error = failure === NONE ? '' : errorName(trace.a.get(failure));
  const unlocks = trace.flags.get(event) & Flag.Condition ? 'waits on a condition with' : 'unlocks';
  const mutexOf = (wait: number): string => trace.locks[trace.a.get(wait)].name;
  const [title, message, first, second] = {
    'foreign-unlock': () => [
      `${name} is unlocked by a thread that does not own it`,
      `${who} ${unlocks} ${name}${at(here)}, but does not hold it.${took}`,
      `${who} unlocks it`,
      `${partner} took it`,
    ],
    'unlock-free': () => [
      `${name} is unlocked while it is not locked`,
      `${who} ${unlocks} ${name}${at(here)}, but nobody holds it. ${other === NONE ? 'The trace has no earlier critical section on it.' : `${partner} had unlocked it already${at(there)}.`}`,
      `${who} unlocks it`,
      `${partner} had unlocked it`,
    ],
    'destroy-held': () => [
      `${name} is destroyed while it is held`,
      `${who} destroys ${name}${at(here)} while it is held.${took}`,
      `${who} destroys it`,
      `${partner} took it`,
    ],
    'init-held': () => [
      `${name} is initialised again while it is held`,
      `${who} initialises ${name}${at(here)} while it is held, so that it looks free and its waiters are forgotten.${took}`,
      `${who} initialises it`,
      `${partner} took it`,
    ],
    'ended-holding': () => [
      `${who} ends while it holds ${name}`,
      `${who} took ${name}${at(there)}, and ended without releasing it. Any thread that wants it will wait for ever.`,
      '',
      `${who} took it`,
    ],
    'two-mutexes': () => [
      `${name} is used with two mutexes at once`,
      `${who} waits on ${name} with ${mutexOf(event)}${at(here)}, while ${partner} waits on it with ${mutexOf(other)}${at(there)}.`,
      `${who} waits with ${mutexOf(event)}`,
      `${partner} waits with ${mutexOf(other)}`,
    ],
    error: () => [
      `a call to ${FAILED_CALLS[trace.kind.get(event)]} ${name} fails with ${error}`,
      `${who} tries to ${FAILED_CALLS[trace.kind.get(event)]} ${name}${at(here)}, and gets ${error}. ${CAUSES[error] ?? ''}`.trimEnd() +
        took,
      `the call returns ${error}`,
      `${partner} took it`,
    ],
  }[sort]();
  return {
    kind: 'misuse',
    pattern: sort,
    severity: 'error',
    title: `Misuse: ${title}`,
    message: [
      message,
      ...(error && sort !== 'error' ? [`The call returns ${error}.`] : []),
      ...(count > 1 ? [`This happens ${formatCount(count)} times.`] : []),
    ].join(' '),
    remedy: REMEDIES[sort],
    lostNs: 0,
    position: event + 1,
    lock,
    places: placesOf(
      [first, here],
      [second, there],
      [`${who} was created`, placeOf(trace, origin)],
    ),
  };
}
