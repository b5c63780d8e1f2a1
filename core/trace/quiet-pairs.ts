/**
 * The common case: a thread that holds nothing takes a free lock that nobody wants, and releases it,
 * and nothing else happens meanwhile to that thread, that lock or that CPU. The thread's event
 * before was such a release too. Such a pair changes the state of no analysis, only its sums, and so
 * each has a short path for it, or passes it by.
 *
 * Any doubt makes a pair an ordinary one, and so does a page's end between its two events.
 */
import type { Page } from './pages';
import { Flag, Kind, NONE } from './schema';

const NEVER = -2;
const CPUS = 0x8001;

/** Whether the very next event is the plain `release` of this `acquire`. */
function endsAtOnce({ kind, flags, late, thread, by, lock, cpu }: Page, i: number): boolean {
  const next = i + 1;
  if (kind[next] !== Kind.Release || (flags[next] | late[next]) !== 0) return false;
  const t = thread[i];
  return thread[next] === t && by[next] === t && lock[next] === lock[i] && cpu[next] === cpu[i];
}

export class QuietPairs {
  // The latest event of each thread, lock and CPU. The last two are shifted by one, for `NONE`.
  private readonly ofThread: Int32Array;
  private readonly ofLock: Int32Array;
  private readonly ofCpu = new Int32Array(CPUS);
  // By thread: the `release` that left it with nothing, and the `acquire` that may begin a pair.
  private readonly calm: Int32Array;
  private readonly begun: Int32Array;
  /** The sum of its open sections, stalls and the numbers of their locks, and what it waits for. */
  private readonly burden: Int32Array;
  private readonly waits: Uint8Array;
  private readonly asked: Int32Array;
  // By lock: the `release` that left it free, its exclusive holder, and how many may want it.
  private readonly freed: Int32Array;
  private readonly holder: Int32Array;
  private readonly wanted: Int32Array;
  /** Analyses halt at the last picture, so no pair may span it. */
  private pictured = NONE;

  constructor(threads: number, locks: number) {
    const filled = (length: number, value: number): Int32Array =>
      new Int32Array(length).fill(value);
    this.ofThread = filled(threads, NONE);
    this.calm = filled(threads, NEVER);
    this.begun = filled(threads, NEVER);
    this.burden = filled(threads, 0);
    this.waits = new Uint8Array(threads);
    this.asked = filled(threads, 0);
    this.ofLock = filled(locks + 1, NONE);
    this.freed = filled(locks + 1, NONE);
    this.holder = filled(locks + 1, NONE);
    this.wanted = filled(locks + 1, 0);
  }

  /** Fills in `pair` for a page that begins with the event `base`. */
  mark(page: Page, count: number, base: number): void {
    const { kind, flags, thread, by, lock, cpu, late, pair } = page;
    const { ofThread, ofLock, ofCpu, calm, begun, burden, waits, freed, holder, wanted } = this;
    pair.fill(0);
    for (let i = 0; i < count; i++) {
      const t = thread[i];
      const l = lock[i] + 1;
      const c = cpu[i] + 1;
      const event = base + i;
      const isPlain = flags[i] === 0 && late[i] === 0 && by[i] === t && c > 0 && wanted[l] === 0;
      const isSection = kind[i] <= Kind.Release && !(flags[i] & Flag.Recursive);
      if (isSection && kind[i] === Kind.Acquire) {
        const since = calm[t];
        if (isPlain && ofThread[t] === since && ofCpu[c] === since && ofLock[l] === freed[l]) {
          if (i + 1 < count && endsAtOnce(page, i)) {
            pair[i] = 1;
            pair[++i] = -1;
            calm[t] = freed[l] = ofThread[t] = ofLock[l] = ofCpu[c] = event + 1;
            continue;
          }
          begun[t] = event;
        }
        burden[t] += 2 * l + 1;
        holder[l] = flags[i] & Flag.Read ? NONE : t;
        if (waits[t] !== 0 || this.asked[t] !== 0) this.stopWaiting(t, l);
      } else if (isSection && kind[i] === Kind.Release) {
        const since = begun[t];
        const isAlone = ofThread[t] === since && ofCpu[c] === since && ofLock[l] === since;
        if (isPlain && isAlone && since >= base && since > this.pictured) {
          pair[since - base] = event - since;
          pair[i] = since - event;
        }
        if ((burden[t] -= 2 * l + 1) === 0 && isPlain && waits[t] === 0) calm[t] = event;
        if (holder[l] === t && !(flags[i] & Flag.Read)) freed[l] = event;
        holder[l] = NONE;
      } else {
        this.follow(page, i, event);
      }
      ofThread[t] = ofThread[by[i]] = ofLock[l] = ofCpu[c] = event;
    }
  }

  private follow({ kind, thread, by, lock, a }: Page, i: number, event: number): void {
    const t = thread[i];
    switch (kind[i]) {
      case Kind.Request:
      case Kind.Enqueue:
      case Kind.Ticket:
        return this.beginWaiting(t, lock[i] + 1);
      // Any signal may make the thread a waiter for its mutex.
      case Kind.Wait:
        return this.beginWaiting(t, a[i] + 1);
      case Kind.Join:
        return this.beginWaiting(t, 0);
      case Kind.Abandon:
      case Kind.Unblock:
      case Kind.WaitEnd:
        return this.stopWaiting(t, lock[i] + 1);
      case Kind.Pictured:
        this.pictured = event;
        return;
      case Kind.Stall:
      case Kind.StallEnd:
        this.burden[by[i]] += kind[i] === Kind.Stall ? 1 : -1;
        return;
      default:
    }
  }

  /** The lock of a wait that never ends stays wanted. */
  private beginWaiting(t: number, l: number): void {
    this.waits[t] = 1;
    if (l === 0 || this.asked[t] === l) return;
    this.asked[t] = l;
    this.wanted[l]++;
  }

  private stopWaiting(t: number, l: number): void {
    this.waits[t] = 0;
    if (l === 0 || this.asked[t] !== l) return;
    this.asked[t] = 0;
    this.wanted[l]--;
  }
}
