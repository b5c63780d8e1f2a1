import type { LockPage, LockRow, LockSort, Totals } from '../protocol/statistics';
import { lockHeading } from './lock-heading';
import type { Trace } from '../trace/trace';
import type { Section } from './sections';

export interface PageRequest {
  sort: LockSort;
  descending: boolean;
  filter?: string;
  offset: number;
  limit: number;
}

/** By lock. */
type LockTotals = Record<keyof Totals, Float64Array>;

export function noLockTotals({ locks }: Trace): LockTotals {
  const zeros = (): Float64Array => new Float64Array(locks.length);
  return { acquisitions: zeros(), contended: zeros(), waitNs: zeros(), holdNs: zeros() };
}

export function addToLockTotals(totals: LockTotals, section: Section): void {
  const { lock } = section;
  totals.waitNs[lock] += section.waitNs;
  totals.holdNs[lock] += section.holdNs;
  if (!section.counted) return;
  if (section.obtained) totals.acquisitions[lock]++;
  if (section.contended) totals.contended[lock]++;
}

export function rankedBy({ acquisitions, waitNs, holdNs }: LockTotals): number[] {
  const locks: number[] = [];
  for (let lock = 0; lock < waitNs.length; lock++)
    if (acquisitions[lock] > 0 || waitNs[lock] > 0 || holdNs[lock] > 0) locks.push(lock);
  return locks.sort((x, y) => waitNs[y] - waitNs[x] || holdNs[y] - holdNs[x]);
}

/** Every lock that was asked for or taken, which leaves condition variables out. */
export class LockTable {
  /** The lock with the most waiting first; then by hold time. */
  readonly ranked: readonly number[];
  private arranged?: { key: string; locks: readonly number[] };

  constructor(
    private readonly trace: Trace,
    readonly columns: LockTotals,
    ranked = rankedBy(columns),
  ) {
    this.ranked = ranked;
  }

  totalsOf(lock: number): Totals {
    const { acquisitions, contended, waitNs, holdNs } = this.columns;
    return {
      acquisitions: acquisitions[lock],
      contended: contended[lock],
      waitNs: waitNs[lock],
      holdNs: holdNs[lock],
    };
  }

  row(lock: number): LockRow {
    return { ...lockHeading(this.trace, lock), ...this.totalsOf(lock) };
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

  private arrange(sort: LockSort, descending: boolean, filter: string): readonly number[] {
    const { locks } = this.trace;
    const wanted = filter.toLowerCase();
    const matching = wanted
      ? this.ranked.filter((lock) => locks[lock].name.toLowerCase().includes(wanted))
      : this.ranked;
    if (sort === 'waitNs' && descending) return matching;
    const sign = descending ? -1 : 1;
    if (sort !== 'name') {
      const column = this.columns[sort];
      return matching.toSorted((x, y) => sign * (column[x] - column[y]));
    }
    // Numbered names lie nearly in order in the trace, which the sort makes use of.
    const names = locks.map(({ name }) =>
      name.replace(/\d+/g, (digits) => digits.padStart(12, '0')),
    );
    return Array.from(Int32Array.from(matching).sort()).sort((x, y) =>
      names[x] < names[y] ? -sign : names[x] > names[y] ? sign : 0,
    );
  }
}
