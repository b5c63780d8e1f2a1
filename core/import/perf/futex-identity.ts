/**
 * Which futex a call means, where its address does not say: futex_waitv names several or none, and
 * processes that share one may each have it at another address. Who woke whom tells the rest.
 */
import { appendTo } from '../../groups';
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Draft } from '../../trace/trace';
import { WaitsFor, type Place } from './sample';
import { Provisional } from './settle';

/** A mapping moves an address by whole pages. */
const PAGE_BYTES = 4096;
/** So many of the latest wakes are asked whether they ended a wait. */
const WAKES_REMEMBERED = 64;

/** For a futex whose waits all agree. */
const HINTS = new Map<number | undefined, string>([
  [WaitsFor.Mutex, 'mutex'],
  [WaitsFor.Condition, 'condition'],
  [WaitsFor.Thread, 'thread'],
]);

interface Wake {
  event: number;
  /** How many it woke, less those that are known to have been on its futex. */
  unexplained: number;
}

/** Rewrites the `lock` of futex calls, before they are settled. `lists` are futex_waitv's. */
export function identifyFutexes(
  trace: Draft,
  places: readonly Place[],
  lists: readonly (readonly number[])[],
): void {
  const sharers = new Set(places.flatMap(({ mayBeShared, pid }) => (mayBeShared ? pid : [])));
  if (lists.length > 0 || sharers.size > 1 || places.some(({ isArray }) => isArray))
    new Identities(trace, places, lists).rewrite();
  places.forEach(({ waitsFor }, lock) => {
    const hint = HINTS.get(waitsFor);
    if (hint) trace.locks[lock].settings = { waitsFor: hint };
  });
}

class Identities {
  /** By call, what it returned. `NaN` if the recording lacks that. */
  private readonly results: Float32Array;
  /** A forest of the locks that are one. */
  private readonly parents: number[];
  /** The futexes on which a wait was ended from inside its own process, or by the kernel. */
  private readonly endedLocally = new Set<number>();
  /** By array: the futexes that its calls turned out to be for. */
  private readonly contents = new Map<number, Set<number>>();

  constructor(
    private readonly trace: Draft,
    private readonly places: readonly Place[],
    private readonly lists: readonly (readonly number[])[],
  ) {
    this.results = new Float32Array(trace.length).fill(NaN);
    this.parents = places.map((_, lock) => lock);
  }

  rewrite(): void {
    const { lock, flags, length } = this.trace;
    this.readResults();
    this.followWakes();
    this.joinByPlace();
    for (let event = 0; event < length; event++) {
      if (lock[event] === NONE) continue;
      // A call that woke nobody, or was not woken, means the futex that all others on its array did.
      const known = this.contents.get(lock[event]);
      if (known?.size === 1) {
        [lock[event]] = known;
        flags[event] |= Flag.Inferred;
      }
      lock[event] = this.rootOf(lock[event]);
    }
  }

  /** Visits each call as it begins and as it ends. An end that is missing has the event `NONE`. */
  private walk(begin: (call: number) => void, end: (call: number, event: number) => void): void {
    const { kind, lock, thread, locks, threads, length } = this.trace;
    const open = new Int32Array(threads.length).fill(NONE);
    for (let event = 0; event < length; event++) {
      const isCall =
        (kind[event] === Kind.Request || kind[event] === Kind.Signal) &&
        locks[lock[event]].kind === 'futex';
      const isReturn = kind[event] === Provisional.FutexReturn;
      if (!isCall && !isReturn && kind[event] !== Provisional.OtherFutexCall) continue;
      if (open[thread[event]] !== NONE) end(open[thread[event]], isReturn ? event : NONE);
      open[thread[event]] = isCall ? event : NONE;
      if (isCall) begin(event);
    }
  }

  private readResults(): void {
    const { kind, lock, a, b } = this.trace;
    this.walk(
      () => undefined,
      (call, event) => {
        if (event === NONE) return;
        this.results[call] = b[event];
        if (kind[call] === Kind.Request && a[call] !== NONE)
          lock[call] = this.lists[a[call]][b[event]] ?? lock[call];
      },
    );
  }

  private followWakes(): void {
    const { kind, lock } = this.trace;
    const waiters = new Int32Array(this.places.length);
    const lastWake = new Int32Array(this.places.length).fill(NONE);
    const recent: Wake[] = [];
    this.walk(
      (call) => {
        if (kind[call] === Kind.Request) return void waiters[lock[call]]++;
        lastWake[lock[call]] = call;
        // The unlock of a PI futex returns 0 though it wakes. Any other wake says how many it woke.
        const unexplained = this.results[call] - waiters[lock[call]];
        if (recent.push({ event: call, unexplained }) > WAKES_REMEMBERED) recent.shift();
      },
      (call) => {
        if (kind[call] !== Kind.Request) return;
        waiters[lock[call]]--;
        if (!(this.results[call] >= 0)) return;
        const since = (): Wake[] => recent.filter(({ event }) => event > call);
        const futex = lock[call];
        if (this.places[futex].isArray) this.matchUp(call, since());
        else if (lastWake[futex] > call) this.endedLocally.add(futex);
        else if (!this.joinWithWaker(futex, since) && !this.matchUp(call, since()))
          this.endedLocally.add(futex);
      },
    );
  }

  /**
   * Pairs a wait with the wake that ended it, where one of the two has an array that cannot be
   * read. That is a wake which woke somebody unknown, if all such are on one futex.
   */
  private matchUp(wait: number, wakes: Wake[]): boolean {
    const { lock, flags } = this.trace;
    const own = this.places[lock[wait]];
    const candidates = wakes.filter(({ event, unexplained }) => {
      const { pid, mayBeShared, isArray } = this.places[lock[event]];
      return unexplained > 0 && isArray !== own.isArray && (mayBeShared || pid === own.pid);
    });
    const wake = candidates.at(-1);
    if (!wake || candidates.some(({ event }) => lock[event] !== lock[wake.event])) return false;
    wake.unexplained--;
    const [blind, seeing] = own.isArray ? [wait, wake.event] : [wake.event, wait];
    const known = this.contents.get(lock[blind]) ?? new Set<number>();
    this.contents.set(lock[blind], known.add(lock[seeing]));
    lock[blind] = lock[seeing];
    flags[blind] |= Flag.Inferred;
    return true;
  }

  private joinWithWaker(futex: number, wakes: () => Wake[]): boolean {
    const { lock } = this.trace;
    const own = this.places[futex];
    if (!isUndecided(own)) return false;
    const waker = wakes().findLast(({ event, unexplained }) => {
      const other = this.places[lock[event]];
      if (!isUndecided(other) || other.pid === own.pid) return false;
      if (other.address === own.address) return true;
      return unexplained > 0 && (Number(other.address) - Number(own.address)) % PAGE_BYTES === 0;
    });
    if (waker) this.join(futex, lock[waker.event]);
    return waker !== undefined;
  }

  /**
   * Futexes in one place of one file are one. So are those at one address, unless each process
   * ends its own waits there, or they are joins: a fork copies addresses, too.
   */
  private joinByPlace(): void {
    const groups = new Map<Place['address'], number[]>();
    this.places.forEach((place, lock) => {
      if (isUndecided(place) && place.waitsFor !== WaitsFor.Thread)
        appendTo(groups, place.address, lock);
      else if (place.mayBeShared && place.backing && place.backing !== 'private')
        appendTo(groups, place.backing, lock);
    });
    for (const locks of groups.values()) {
      const isCertain =
        this.places[locks[0]].backing !== undefined ||
        new Set(locks.map((lock) => this.rootOf(lock))).size < locks.length;
      if (isCertain || !locks.some((lock) => this.endedLocally.has(lock)))
        for (const lock of locks) this.join(locks[0], lock);
    }
  }

  /** The first of them stays, and keeps a name that either has. */
  private join(x: number, y: number): void {
    const [kept, gone] = [this.rootOf(x), this.rootOf(y)].sort((p, q) => p - q);
    this.parents[gone] = kept;
    this.trace.locks[kept].name ||= this.trace.locks[gone].name;
    this.places[kept].waitsFor =
      (this.places[kept].waitsFor ?? 0) | (this.places[gone].waitsFor ?? 0);
  }

  private rootOf(lock: number): number {
    const { parents } = this;
    for (; parents[lock] !== lock; lock = parents[lock]) parents[lock] = parents[parents[lock]];
    return lock;
  }
}

function isUndecided({ mayBeShared, backing, pid }: Place): boolean {
  return mayBeShared === true && backing === undefined && pid > 0;
}
