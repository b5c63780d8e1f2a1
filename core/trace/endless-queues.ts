/**
 * The order of joining a queue that never empties, such as CLH's. Its tail goes on naming a thread
 * after that has left, so "behind t1" may mean t1's last node or its next one. The numbers of the
 * sections tell which, wherever the links agree with them.
 */
import type { Columns } from './rows';
import { Kind, NONE } from './schema';

/** A thread's late `enqueue` is among its next few events. */
const LOOKAHEAD = 16;

/** What the ordering has placed so far. */
interface Progress {
  columns(): Columns;
  /** For an event without a place, the next one of its thread; for `NONE`, the thread's first. */
  after(event: number, thread: number): number;
  /** For each thread, its first event without a place. */
  pending: Int32Array;
  /** For each lock, whom its tail names. */
  tail: Int32Array;
}

export class EndlessQueues {
  /** For each lock, the number of the section for which a thread last joined. */
  private readonly lastJoined = new Map<number, number>();
  /** For each thread, its `enqueue` that was last looked at, and the number of its section. */
  private readonly known = new Map<number, [enqueue: number, seq: number]>();

  constructor(
    private readonly progress: Progress,
    private readonly slackNs: number,
  ) {}

  private get columns(): Columns {
    return this.progress.columns();
  }

  /** The window has dropped so many events from its front. */
  moveOn(count: number): void {
    for (const entry of this.known.values()) entry[0] -= count;
  }

  /** Another thread's `enqueue` that lacks a place and came just before this one, or `NONE`. */
  earlierThan(enqueue: number): number {
    const { lock, a, by } = this.columns;
    const own = this.sectionOf(enqueue);
    const due = ((this.lastJoined.get(lock[enqueue]) ?? 0) + 1) & 0x7fffffff;
    if (own === due) return NONE;
    const tail = this.progress.tail[lock[enqueue]];
    for (let thread = 0; thread < this.progress.pending.length; thread++) {
      const other = thread === by[enqueue] ? NONE : this.lateEnqueue(thread, enqueue);
      if (other !== NONE && (a[other] === tail || a[other] === NONE))
        if (this.sectionOf(other) === due) return other;
    }
    return NONE;
  }

  /** Call it before the event is marked as placed. */
  place(enqueue: number): void {
    const seq = this.sectionOf(enqueue);
    if (seq !== NONE) this.lastJoined.set(this.columns.lock[enqueue], seq);
  }

  /** The thread's next `enqueue` on that lock, if the thread may have joined before `rival`. */
  private lateEnqueue(thread: number, rival: number): number {
    const { kind, lock, time } = this.columns;
    let event = this.progress.after(NONE, thread);
    for (let step = 0; step < LOOKAHEAD && event !== NONE; step++) {
      if (kind[event] === Kind.Enqueue && lock[event] === lock[rival]) return event;
      if (time[event] > time[rival] + this.slackNs) break;
      event = this.progress.after(event, thread);
    }
    return NONE;
  }

  private sectionOf(enqueue: number): number {
    const { kind, lock, a, by, thread } = this.columns;
    const [last, known] = this.known.get(by[enqueue]) ?? [];
    if (last === enqueue && known !== undefined) return known;
    let seq = NONE;
    for (let event = enqueue; (event = this.progress.after(event, by[enqueue])) >= 0;) {
      if (lock[event] !== lock[enqueue] || thread[event] !== thread[enqueue]) continue;
      if (kind[event] === Kind.Acquire) seq = a[event];
      if (kind[event] === Kind.Acquire || kind[event] === Kind.Enqueue) break;
    }
    this.known.set(by[enqueue], [enqueue, seq]);
    return seq;
  }
}
