/** What is counted while the events are stored, so that no analysis needs a pass to learn it. */
import type { Page } from './pages';
import { Flag, Kind, NONE } from './schema';

/** So many pairs of a lock and a thread are noted, for the locks that come first. */
const USE_CELLS = 1 << 21;
const CPUS = 0x8001;

export const Use = { Touches: 1, Asks: 2 } as const;

export function useBy(kind: number): number {
  return kind <= Kind.Acquire || kind === Kind.Enqueue ? Use.Touches | Use.Asks : Use.Touches;
}

export interface Census {
  /** By kind, how many events there are. */
  kinds: Uint32Array;
  contendedAcquisitions: number;
  /** Those that appear in the trace, rising. */
  cpus: number[];
  sockets: number[];
  /** By thread: the first event that is about it or by it, and the socket on which it first acts. */
  firstOfThread: Int32Array;
  firstSocket: Int16Array;
  /** By lock: its first and last event, how many it has, and how many of them are requests. */
  firstOfLock: Int32Array;
  lastOfLock: Int32Array;
  eventsOfLock: Uint32Array;
  requestsOfLock: Uint32Array;
  /** By lock, whether it has an `unblock`. */
  unblocked: Uint8Array;
  /** The sites from which each lock is asked for or waited on: the first, and any others. */
  firstSite: Int32Array;
  moreSites: Map<number, Set<number>>;
  /** By lock and then by thread, the bits of `Use`. Later locks are missing. */
  uses: Uint8Array;
}

export class CensusTaker {
  private readonly census: Census;
  /** Shifted by one, so that `NONE` has a slot too. */
  private readonly cpuSeen = new Uint8Array(CPUS);
  private readonly socketSeen = new Uint8Array(CPUS);
  private readonly lastSite: Int32Array;

  constructor(
    private readonly threads: number,
    locks: number,
  ) {
    const none = (length: number): Int32Array => new Int32Array(length).fill(NONE);
    this.lastSite = none(locks);
    this.census = {
      kinds: new Uint32Array(256),
      contendedAcquisitions: 0,
      cpus: [],
      sockets: [],
      firstOfThread: none(threads),
      firstSocket: new Int16Array(threads).fill(NONE),
      firstOfLock: none(locks),
      lastOfLock: none(locks),
      eventsOfLock: new Uint32Array(locks),
      requestsOfLock: new Uint32Array(locks),
      unblocked: new Uint8Array(locks),
      firstSite: none(locks),
      moreSites: new Map(),
      uses: new Uint8Array(threads * Math.min(locks, Math.floor(USE_CELLS / (threads || 1)))),
    };
  }

  /** Takes a page that begins with the event `base`, and whose quiet pairs are marked. */
  count(page: Page, count: number, base: number): void {
    const { kind, thread, lock, b, pair } = page;
    const { census, lastSite, threads } = this;
    const { kinds, firstOfLock, lastOfLock, eventsOfLock, uses } = census;
    for (let i = 0; i < count; i++) {
      const l = lock[i];
      const what = kind[i];
      kinds[what]++;
      if (pair[i] === 0) this.countOrdinary(page, i, base + i);
      if (l === NONE) continue;
      lastOfLock[l] = base + i;
      if (eventsOfLock[l]++ === 0) firstOfLock[l] = base + i;
      if (pair[i] < 0) continue;
      const cell = l * threads + thread[i];
      if (cell < uses.length) uses[cell] |= useBy(what);
      const hasSite = what <= Kind.Acquire || what === Kind.Wait || what === Kind.TryFail;
      if (hasSite && b[i] !== lastSite[l] && b[i] !== NONE) this.meet(l, b[i]);
    }
  }

  result(): Census {
    const listed = (seen: Uint8Array): number[] => {
      const numbers: number[] = [];
      for (let at = 0; (at = seen.indexOf(1, at + 1)) > 0;) numbers.push(at - 1);
      return numbers;
    };
    return { ...this.census, cpus: listed(this.cpuSeen), sockets: listed(this.socketSeen) };
  }

  private countOrdinary(page: Page, i: number, event: number): void {
    const { kind, flags, thread, by, lock, cpu, socket } = page;
    const { census } = this;
    const { firstOfThread, firstSocket } = census;
    if (firstOfThread[thread[i]] === NONE) firstOfThread[thread[i]] = event;
    if (firstOfThread[by[i]] === NONE) firstOfThread[by[i]] = event;
    if (firstSocket[by[i]] === NONE) firstSocket[by[i]] = socket[i];
    this.cpuSeen[cpu[i] + 1] = this.socketSeen[socket[i] + 1] = 1;
    if (kind[i] === Kind.Acquire && flags[i] & Flag.Contended) census.contendedAcquisitions++;
    else if (kind[i] === Kind.Request) census.requestsOfLock[lock[i]]++;
    else if (kind[i] === Kind.Unblock) census.unblocked[lock[i]] = 1;
  }

  private meet(lock: number, site: number): void {
    const { firstSite, moreSites } = this.census;
    this.lastSite[lock] = site;
    if (firstSite[lock] === NONE) firstSite[lock] = site;
    else if (firstSite[lock] !== site && !moreSites.get(lock)?.add(site))
      moreSites.set(lock, new Set([site]));
  }
}
