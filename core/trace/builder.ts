import { CauseOrder, queueFacts, type OrderedSink, type QueueFacts } from './cause-order';
import type { Picture } from './picture';
import { Rows } from './rows';
import { NONE } from './schema';
import type { LockInfo, Site, SourceLocation, ThreadInfo, TraceMeta } from './tables';
import { orderByTime } from './time-order';
import { lateOfNs, type Draft, type Tables } from './trace';

export { blankRow, type EventRow } from './rows';

/**
 * Collects the events of any source, in any order, and makes a `Draft` of them. Events with equal
 * times keep the order in which they came. A reader may rewrite them in place before `finish`.
 */
export class TraceBuilder extends Rows {
  readonly meta: TraceMeta;
  readonly threads: ThreadInfo[] = [];
  readonly locks: LockInfo[] = [];
  readonly sites: Site[] = [];
  readonly points: SourceLocation[] = [];
  picture?: Picture;

  constructor(format: string, expectedEvents?: number) {
    super(expectedEvents);
    this.meta = {
      format,
      command: [],
      epoch: '0',
      virtualSockets: false,
      scheduling: 'none',
      coverage: 'all',
      lostEvents: 0,
      truncated: false,
      notes: [],
    };
  }

  /**
   * Puts the events in replay order and moves time 0 to the first of them, adding the shift to
   * `meta.epoch`. Times must be whole nanoseconds. The builder is spent afterwards.
   */
  finish(): Draft {
    const { length, columns } = this;
    const ordered = new Rows(length);
    const lateness = new Map<number, number>();
    const order = this.causeOrder(queueFacts(this.filled()), {
      add: (from, start, end) => ordered.copy(from, start, end),
      addEarly(from, event, time) {
        lateness.set(ordered.length, lateOfNs(from.time[event] - time));
        ordered.copy(from, event, event + 1);
        ordered.columns.time[ordered.length - 1] = time;
      },
    });
    order.add(columns, orderByTime(columns.time, length));
    order.finish();

    const result = ordered.filled();
    const first = result.time.at(0) ?? 0;
    for (let i = 0; i < length; i++) result.time[i] -= first;
    return { ...result, ...this.tablesFrom(first), length, lateness };
  }

  causeOrder(queues: QueueFacts, sink: OrderedSink, step?: number): CauseOrder {
    const context = {
      threads: this.threads.length,
      locks: this.locks.length,
      ordoBoundaryNs: this.meta.ordoBoundaryNs ?? 0,
      seqAtStart: this.meta.format === 'locktrace' ? 0 : NONE,
      beginsLate: this.meta.coverage !== 'all',
    };
    return new CauseOrder(context, queues, sink, step);
  }

  /** The tables of a trace whose time 0 is at `first`. Call it once. */
  tablesFrom(first: number): Tables {
    const { meta, threads, locks, sites, points, picture } = this;
    meta.epoch = String(BigInt(meta.epoch) + BigInt(first));
    for (const sample of meta.steal?.samples ?? []) sample[0] -= first;
    return { meta, threads, locks, sites, points, picture };
  }
}
