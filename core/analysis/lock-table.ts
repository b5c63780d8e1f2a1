import type { LockPage, LockRow, LockSort, TimeRange, Totals } from '../protocol/statistics';
import { oncePerTrace } from '../trace/derived';
import { locationOfSite, lockRef } from '../trace/names';
import type { Trace } from '../trace/trace';
import { SectionWalker } from './sections';
import { addToTotals, noTotals } from './usage';

export interface PageRequest {
  sort: LockSort;
  descending: boolean;
  filter?: string;
  offset: number;
  limit: number;
}

/** The totals of every lock that was asked for or taken, which leaves condition variables out. */
export class LockTable {
  /** The lock with the most waiting first; then by hold time. */
  readonly ranked: number[] = [];
  private readonly totals: Totals[] = [];
  private arranged?: { key: string; locks: number[] };

  constructor(
    private readonly trace: Trace,
    range?: TimeRange,
  ) {
    const walker = new SectionWalker(trace, range);
    for (let lock = 0; lock < trace.locks.length; lock++) {
      const totals = noTotals();
      walker.walk(lock, (section) => addToTotals(totals, section));
      this.totals.push(totals);
      if (totals.acquisitions > 0 || totals.waitNs > 0 || totals.holdNs > 0) this.ranked.push(lock);
    }
    const { totals } = this;
    this.ranked.sort(
      (x, y) => totals[y].waitNs - totals[x].waitNs || totals[y].holdNs - totals[x].holdNs,
    );
  }

  totalsOf(lock: number): Totals {
    return this.totals[lock];
  }

  row(lock: number): LockRow {
    const { trace } = this;
    return {
      ...lockRef(trace, lock),
      ...this.totals[lock],
      site: locationOfSite(trace, trace.locks[lock].site),
    };
  }

  page({ sort, descending, filter = '', offset, limit }: PageRequest): LockPage {
    const key = [sort, descending, filter].join();
    if (this.arranged?.key !== key)
      this.arranged = { key, locks: this.arrange(sort, descending, filter) };
    const { locks } = this.arranged;
    return {
      total: locks.length,
      rows: locks.slice(offset, offset + limit).map((lock) => this.row(lock)),
    };
  }

  private arrange(sort: LockSort, descending: boolean, filter: string): number[] {
    const { locks } = this.trace;
    const wanted = filter.toLowerCase();
    const matching = this.ranked.filter(
      (lock) => !wanted || locks[lock].name.toLowerCase().includes(wanted),
    );
    const sign = descending ? -1 : 1;
    if (sort !== 'name')
      return matching.sort((x, y) => sign * (this.totals[x][sort] - this.totals[y][sort]));
    const byName = (x: string, y: string): number => Number(x > y) - Number(x < y);
    return matching.sort((x, y) => sign * byName(locks[x].name, locks[y].name));
  }
}

export const wholeLockTable = oncePerTrace((trace) => new LockTable(trace));
