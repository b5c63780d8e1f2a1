/** What creating and joining threads puts in order, whatever the scheduler does. */
import { kindCounts } from '../../trace/lock-index';
import { CHOICES, Kind, NONE } from '../../trace/schema';
import { countUpTo, type Trace } from '../../trace/trace';

const FAILED = CHOICES.outcome.indexOf('failed');

/** A stretch of one thread, between two of its creates or joins. */
interface Stretch {
  /** The thread's stretch before, or `NONE`. */
  before: number;
  /** Another thread's stretch that it follows, and the `create` or `join` that makes it so. */
  after: number;
  link: number;
}

export class ThreadOrder {
  /** Each follows only earlier ones. */
  private readonly stretches: Stretch[] = [];
  /** By thread: its stretches, and the events at which they begin. */
  private readonly byThread: { starts: number[]; ids: number[] }[];

  constructor(private readonly trace: Trace) {
    const { kind, thread, a, lock, threads } = trace;
    this.byThread = threads.map(() => ({ starts: [], ids: [] }));
    threads.forEach((_, one) => this.begin(one, NONE));
    // Without `create` events, a thread's start is the nearest thing to one.
    const hasCreates = kindCounts(trace)[Kind.Create] > 0;
    const creates = new Map<string, [stretch: number, event: number]>();
    const joins = new Map<number, number>();
    for (let event = 0; event < trace.length; event++) {
      const self = thread.get(event);
      const key = (): string => `${threads[self].pid} ${a.get(event)}`;
      if (kind.get(event) === Kind.Create) {
        creates.set(key(), [this.current(self), event]);
        this.begin(self, event);
      } else if (kind.get(event) === Kind.Created) {
        this.begin(self, event, ...(creates.get(key()) ?? []));
        creates.delete(key());
      } else if (kind.get(event) === Kind.ThreadStart && !hasCreates && a.get(event) !== NONE) {
        this.begin(self, event, this.current(a.get(event)), event);
        this.begin(a.get(event), event);
      } else if (kind.get(event) === Kind.Join) {
        joins.set(self, event);
      } else if (
        kind.get(event) === Kind.WaitEnd &&
        lock.get(event) === NONE &&
        a.get(event) !== FAILED
      ) {
        const join = joins.get(self) ?? NONE;
        if (join !== NONE && a.get(join) !== NONE)
          this.begin(self, event, this.current(a.get(join)), join);
        joins.delete(self);
      }
    }
  }

  /** Events of one stretch stand alike towards every other thread. */
  stretchOf(event: number): number {
    const { starts, ids } = this.byThread[this.trace.thread.get(event)];
    return ids[countUpTo(starts, event) - 1];
  }

  /**
   * The creates and joins that lead from the earlier of two events to the later, or `undefined` if
   * the two can overlap. `budget.steps` is used up on the way, and without any, they can.
   */
  between(x: number, y: number, budget: { steps: number }): number[] | undefined {
    const [first, last] = [this.stretchOf(Math.min(x, y)), this.stretchOf(Math.max(x, y))];
    const paths = new Map<number, number[]>([[last, []]]);
    for (const [id, links] of paths) {
      if (id === first) return links;
      if (budget.steps-- <= 0) break;
      const { before, after, link } = this.stretches[id];
      if (before >= first && !paths.has(before)) paths.set(before, links);
      if (after >= first && !paths.has(after)) paths.set(after, [link, ...links]);
    }
    return undefined;
  }

  private current(thread: number): number {
    return this.byThread[thread].ids.at(-1) ?? NONE;
  }

  private begin(thread: number, event: number, after = NONE, link = NONE): void {
    const id = this.stretches.push({ before: this.current(thread), after, link }) - 1;
    this.byThread[thread].starts.push(event);
    this.byThread[thread].ids.push(id);
  }
}
