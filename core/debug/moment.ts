/** The trace at one position, seen from one thread: what the debugger's views are made from. */
import { lockTable } from '../analysis/survey';
import type { LockView } from '../protocol/frame';
import { lockView } from '../replay/lock-view';
import type { ThreadState } from '../replay/machine';
import { mutexOf, objectsOf } from '../replay/objects/company';
import { objectTypeOf } from '../replay/objects/registry';
import type { Replay } from '../replay/replay';
import { Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';

/** These carry a condition variable, semaphore or barrier where other events have a lock. */
const NOT_ON_A_LOCK: ReadonlySet<number> = new Set([Kind.Wait, Kind.WaitEnd, Kind.Signal]);

export class Moment {
  readonly trace: Trace;
  /** The event that has just happened, or `NONE` at the very start. */
  readonly event: number;
  private readonly views = new Map<number, LockView>();

  constructor(
    readonly replay: Replay,
    readonly position: number,
  ) {
    this.trace = replay.trace;
    this.event = position - 1;
  }

  /** The thread that acted last. */
  get actor(): number {
    return this.trace.by.get(Math.max(this.event, 0));
  }

  /** Valid until the replay moves. */
  stateOf(thread: number): ThreadState {
    return this.replay.machineAt(this.position).threads[thread];
  }

  viewOf(lock: number): LockView {
    let view = this.views.get(lock);
    if (!view) this.views.set(lock, (view = lockView(this.replay, lock, this.position)));
    return view;
  }

  /** The lock that the thread waits for, or `NONE`. */
  awaitedBy(thread: number): number {
    return this.lockOfEvent(this.stateOf(thread).waitsSince);
  }

  /** The condition, semaphore, barrier or variable that the thread waits on or has just used. */
  objectOf(thread: number): number {
    const { trace, event } = this;
    const own = trace.thread.get(event) === thread ? event : NONE;
    const objects = [own, this.stateOf(thread).waitsSince].map(
      (one) => trace.lock.get(one) ?? NONE,
    );
    return objects.find((object) => objectTypeOf(trace, object)) ?? NONE;
  }

  /** The lock that matters most to the thread now. In a trace without locks an object, or `NONE`. */
  lockOf(thread: number): number {
    const { trace, event } = this;
    const involved = trace.thread.get(event) === thread || trace.by.get(event) === thread;
    if (involved && this.lockOfEvent(event) !== NONE) return trace.lock.get(event);
    const { waitsSince, runsFor, holds } = this.stateOf(thread);
    const locks = [waitsSince, runsFor.at(-1), holds.at(-1), event].map((e) => this.lockOfEvent(e));
    const object = this.objectOf(thread);
    const mutex = object === NONE ? NONE : mutexOf(trace, object);
    const usual = (): number | undefined => lockTable(trace).ranked.at(0);
    return (
      [mutex, ...locks].find((lock) => lock !== NONE) ??
      usual() ??
      (object === NONE ? (objectsOf(trace).at(0) ?? NONE) : object)
    );
  }

  /** The thread's latest event up to `from`, of those that `isWanted`, within its last few. */
  latestOf(
    column: 'thread' | 'by',
    thread: number,
    isWanted: (event: number) => boolean,
    from = this.event,
  ): number {
    const threads = this.trace[column];
    for (let event = from, looked = 0; event >= 0 && looked < 10_000; event--, looked++) {
      event = threads.lastIndexOf(thread, event);
      if (event < 0 || isWanted(event)) return event;
    }
    return NONE;
  }

  /** The `request` that led to an acquisition, or `NONE` if it had none. */
  requestOf(acquire: number): number {
    const { thread, lock, kind } = this.trace;
    const onLock = (event: number): boolean =>
      lock.get(event) === lock.get(acquire) && kind.get(event) <= Kind.Abandon;
    const before = this.latestOf('thread', thread.get(acquire), onLock, acquire - 1);
    return before !== NONE && kind.get(before) === Kind.Request ? before : NONE;
  }

  private lockOfEvent(event = NONE): number {
    if (event === NONE || NOT_ON_A_LOCK.has(this.trace.kind.get(event))) return NONE;
    const lock = this.trace.lock.get(event);
    return objectTypeOf(this.trace, lock) ? NONE : lock;
  }
}
