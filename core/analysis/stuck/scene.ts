/** How every thread stands at one moment: what the last picture shows, joined with the history. */
import { awaitedName } from '../../trace/awaited-name';
import { isRuntime } from '../../trace/frames';
import { locationOfSite, siteOf, threadName } from '../../trace/names';
import type { Awaited, CallStack, PicturedProcess, PicturedThread } from '../../trace/picture';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { SourceLocation } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import type { History } from './history';

/** What can be waited for. `lock` is `NONE` for one that only the picture shows. */
export interface Thing {
  key: string;
  kind: string;
  name: string;
  lock: number;
}

export interface Hold {
  thing: Thing;
  /** Its `acquire`, or `NONE`. */
  event: number;
  takenAt: SourceLocation | null;
  read: boolean;
  /** It holds nothing yet: it is a writer that readers must let pass. */
  queued?: boolean;
}

export interface Wait {
  thing: Thing;
  /** The event with which it began, or `NONE`. */
  event: number;
  timed: boolean;
  /** The threads in its way, each with its hold, or with `null` where it is joined. */
  blockers: Map<number, Hold | null>;
  /** Its holder does not exist: it has ended, or stayed behind in the parent of a fork. */
  gone?: { why: 'ended' | 'fork'; thread: number; hold?: Hold };
  awaited?: Awaited;
}

export interface Stance {
  thread: number;
  name: string;
  pid: number;
  pictured?: PicturedThread;
  stack: CallStack;
  /** Its own line. */
  place: SourceLocation | null;
  /** Since when it has stood so. With `atLeast`, it may have for longer. */
  sinceNs: number;
  atLeast: boolean;
  wait?: Wait;
  holds: Hold[];
}

export interface Scene {
  trace: Trace;
  history: History;
  timeNs: number;
  stances: Map<number, Stance>;
  /** Empty without a picture. */
  processes: Map<number, PicturedProcess>;
}

const NO_STACK: CallStack = { frames: [], user: 0 };
/** The history knows nothing of these, or takes them for the locks that they are built of. */
const ONLY_PICTURED: readonly string[] = ['static guard', 'once', 'loader lock', 'stdio lock'];

function thingOf(trace: Trace, lock: number): Thing {
  const { kind, name } = trace.locks[lock];
  return { key: `lock ${lock}`, kind, name, lock };
}

export function placeOf(trace: Trace, event: number): SourceLocation | null {
  return event === NONE ? null : locationOfSite(trace, siteOf(trace, event));
}

export function holdOf(trace: Trace, event: number): Hold {
  const read = (trace.flags.get(event) & Flag.Read) !== 0;
  return {
    thing: thingOf(trace, trace.lock.get(event)),
    event,
    takenAt: placeOf(trace, event),
    read,
  };
}

/** Tail calls may leave none of the program's frames, and the thread's start is then no help. */
function ownPlace({ frames, user }: CallStack): SourceLocation | null {
  const frame = frames.at(user);
  return frame && !(user === frames.length - 1 && isRuntime(frame)) ? frame : null;
}

/** From the history alone. `pictured` adds what the picture shows, by thread. */
export function sceneOf(history: History, pictured?: Map<number, PicturedThread>): Scene {
  return new Stagehand(history, pictured).scene();
}

class Stagehand {
  private readonly trace: Trace;
  private readonly timeNs: number;
  private readonly byTid = new Map<number, number>();
  private readonly things = new Map<string, Thing>();
  private readonly sections = new Map<number, number[]>();
  /** A wait that the events leave open may have ended in those that are missing. */
  private readonly isWhole: boolean;

  constructor(
    private readonly history: History,
    private readonly pictured?: Map<number, PicturedThread>,
  ) {
    const { trace, position } = history;
    this.trace = trace;
    this.timeNs = trace.time.get(position - 1) ?? 0;
    this.isWhole = !trace.meta.truncated && trace.meta.lostEvents === 0;
    trace.threads.forEach(({ tid }, thread) => this.byTid.set(tid, thread));
    for (const [thread, { tid }] of pictured ?? []) this.byTid.set(tid, thread);
  }

  scene(): Scene {
    const { trace, history, pictured, timeNs } = this;
    const isBusy = (thread: number): boolean =>
      history.threads[thread].wait !== NONE || history.threads[thread].holds.length > 0;
    const threads = pictured ? [...pictured.keys()] : [...trace.threads.keys()].filter(isBusy);
    const stances = new Map(threads.map((thread) => [thread, this.stanceOf(thread)]));
    for (const { wait } of stances.values()) {
      for (const [blocker, hold] of wait?.blockers ?? []) {
        const holds = stances.get(blocker)?.holds;
        if (hold && !hold.queued && !holds?.some(({ thing }) => thing.key === hold.thing.key))
          holds?.push(hold);
      }
    }
    const processes = pictured ? (trace.picture?.processes ?? []) : [];
    return {
      trace,
      history,
      timeNs,
      stances,
      processes: new Map(processes.map((one) => [one.pid, one])),
    };
  }

  private stanceOf(thread: number): Stance {
    const { trace, history } = this;
    const past = history.threads[thread];
    const pictured = this.pictured?.get(thread);
    const seen = (pictured && trace.picture?.stacks[pictured.stack]) ?? NO_STACK;
    const wait = this.waitOf(thread, pictured, seen);
    const event = wait?.event ?? NONE;
    const site = event === NONE ? NONE : siteOf(trace, event);
    const stack = seen.frames.length > 0 || site === NONE ? seen : trace.sites[site];

    const stillSince = Math.max(0, this.timeNs - (pictured?.stillNs ?? 0));
    const began =
      event !== NONE ? event : pictured?.state === 'blocked' && this.isWhole ? past.asleep : NONE;
    const isExact = began !== NONE && !(trace.flags.get(began) & Flag.Inferred);
    const holds = pictured && trace.meta.truncated ? [] : past.holds;
    return {
      thread,
      name: threadName(trace, thread),
      pid: trace.threads[thread].pid,
      pictured,
      stack,
      // A site that is a return address alone may be a wrapper's.
      place:
        (site !== NONE && trace.sites[site].frames.length > 1 ? placeOf(trace, event) : null) ??
        ownPlace(stack),
      sinceNs: began === NONE ? stillSince : Math.min(trace.time.get(began), stillSince),
      atLeast: !isExact,
      wait,
      holds: holds.map((acquire) => holdOf(trace, acquire)),
    };
  }

  private waitOf(
    thread: number,
    pictured: PicturedThread | undefined,
    stack: CallStack,
  ): Wait | undefined {
    const { trace } = this;
    const event = this.history.threads[thread].wait;
    const { awaited } = pictured ?? {};
    const lock = event === NONE ? NONE : trace.lock.get(event);
    const kind = lock === NONE ? 'thread' : trace.locks[lock].kind;
    const recorded = event !== NONE && kind !== 'futex' ? this.recordedWait(event) : undefined;
    if (!pictured) return recorded;
    // A thread that is not asleep may be spinning, or its lock may have its own way to sleep.
    if (!awaited) return this.isWhole && trace.kind.get(event) !== Kind.Wait ? recorded : undefined;

    const isInterrupted = stack.frames.at(0)?.signalHandler && awaited.kind === 'libc lock';
    const isOther =
      kind !== awaited.kind &&
      (ONLY_PICTURED.includes(awaited.kind) || isInterrupted || trace.meta.truncated);
    if (
      recorded &&
      !isOther &&
      trace.kind.get(event) === Kind.Wait &&
      awaited.kind === 'mutex' &&
      trace.a.get(event) !== NONE
    ) {
      // It has been woken, and cannot return until it has its mutex again.
      const retaking = { ...recorded, thing: thingOf(trace, trace.a.get(event)), timed: false };
      return this.withOwner(thread, retaking, awaited);
    }
    if (recorded && !isOther) return this.withOwner(thread, recorded, awaited);

    const isSeenByKernel = event !== NONE && kind === 'futex';
    const thing = this.picturedThing(pictured, awaited, stack, isSeenByKernel ? lock : NONE);
    const wait = {
      thing,
      event: isSeenByKernel ? event : NONE,
      timed: !!pictured.timed,
      blockers: new Map(),
    };
    return this.withOwner(thread, wait, awaited);
  }

  private recordedWait(event: number): Wait {
    const { trace } = this;
    const timed = (trace.flags.get(event) & Flag.Try) !== 0;
    const wait = { event, timed, blockers: new Map<number, Hold | null>() };
    if (trace.lock.get(event) === NONE) {
      const target = trace.kind.get(event) === Kind.Join ? trace.a.get(event) : NONE;
      if (target !== NONE) wait.blockers.set(target, null);
      return { ...wait, thing: this.threadThing(target) };
    }
    const thing = thingOf(trace, trace.lock.get(event));
    if (trace.kind.get(event) === Kind.Wait) return { ...wait, thing };
    for (const cause of this.inTheWay(event)) {
      const queued = trace.kind.get(cause) !== Kind.Acquire;
      wait.blockers.set(trace.thread.get(cause), {
        ...holdOf(trace, cause),
        ...(queued ? { queued } : {}),
      });
    }
    return { ...wait, thing };
  }

  private inTheWay(request: number): number[] {
    const { trace, history } = this;
    const lock = trace.lock.get(request);
    if (history.handedOver.has(lock)) return [];
    const open = this.sections.get(lock) ?? history.sectionsOf(lock);
    this.sections.set(lock, open);
    if (history.writer[lock] !== NONE || !(trace.flags.get(request) & Flag.Read)) return open;
    // Some locks let no reader join the others while a writer waits.
    return history.threads
      .map(({ wait }) => wait)
      .filter(
        (wait) =>
          wait !== NONE &&
          wait < request &&
          trace.lock.get(wait) === lock &&
          !(trace.flags.get(wait) & (Flag.Read | Flag.Try)),
      );
  }

  /** The owner that the lock itself names is the true one. */
  private withOwner(thread: number, wait: Wait, awaited: Awaited): Wait {
    const { trace, history } = this;
    const { thing } = wait;
    const isSame = awaited.kind === 'thread' ? thing.kind === 'thread' : thing.kind !== 'thread';
    if (awaited.owner === undefined || !isSame || history.handedOver.has(thing.lock)) {
      const isFree = awaited.kind === 'mutex' && awaited.cleared;
      return { ...wait, awaited, ...(isFree ? { blockers: new Map() } : {}) };
    }
    const owner = this.byTid.get(awaited.owner) ?? this.lastToLock(awaited);
    const blockers = new Map<number, Hold | null>();
    if (awaited.kind === 'thread')
      return { ...wait, awaited, blockers: owner === NONE ? blockers : blockers.set(owner, null) };

    const streamLock = history.threads[owner]?.streams?.get(awaited.address % 2 ** 31) ?? NONE;
    const acquire = thing.lock === NONE ? NONE : history.lastWrite[thing.lock];
    const hold: Hold =
      acquire !== NONE && trace.thread.get(acquire) === owner && !trace.meta.truncated
        ? holdOf(trace, acquire)
        : {
            thing,
            event: NONE,
            takenAt: awaited.takenAt ?? placeOf(trace, streamLock),
            read: false,
          };
    const isHere =
      trace.threads[owner]?.pid === trace.threads[thread].pid ||
      awaited.sharedWith !== undefined ||
      awaited.wronglyPrivate;
    if (isHere && this.pictured?.has(owner))
      return { ...wait, awaited, blockers: blockers.set(owner, hold) };
    if (awaited.ownerIsOutside && (awaited.sharedWith ?? awaited.wronglyPrivate))
      return { ...wait, awaited, blockers };
    return { ...wait, awaited, blockers, gone: { why: 'ended', thread: owner, hold } };
  }

  /** A stdio lock's owner has no tid once it has ended. */
  private lastToLock({ kind, address }: Awaited): number {
    const events = this.history.threads.map(
      ({ streams }) => streams?.get(address % 2 ** 31) ?? NONE,
    );
    const last = events.reduce((x, y) => Math.max(x, y), NONE);
    return kind === 'stdio lock' && last !== NONE ? this.trace.thread.get(last) : NONE;
  }

  private picturedThing(
    { pid }: PicturedThread,
    awaited: Awaited,
    stack: CallStack,
    lock: number,
  ): Thing {
    if (awaited.kind === 'thread')
      return this.threadThing(this.byTid.get(awaited.owner ?? NONE) ?? NONE);
    const key = `${pid} ${awaited.address}`;
    const name = awaitedName(awaited, ownPlace(stack) ?? undefined);
    const thing = this.things.get(key) ?? { key, kind: awaited.kind, name, lock };
    this.things.set(key, thing);
    return thing;
  }

  private threadThing(thread: number): Thing {
    return {
      key: `thread ${thread}`,
      kind: 'thread',
      name: threadName(this.trace, thread),
      lock: NONE,
    };
  }
}
