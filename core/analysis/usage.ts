import type { Totals, Usage } from '../protocol/statistics';
import { NONE } from '../trace/schema';
import { Durations } from './durations';
import { Handoff } from './handoffs';
import type { Section } from './sections';

export function noTotals(): Totals {
  return { acquisitions: 0, contended: 0, waitNs: 0, holdNs: 0 };
}

export function addToTotals(totals: Totals, section: Section): void {
  totals.waitNs += section.waitNs;
  totals.holdNs += section.holdNs;
  if (!section.counted) return;
  if (section.obtained) totals.acquisitions++;
  if (section.contended) totals.contended++;
}

/** Sums up sections: all of a lock's, or one thread's, or one site's. */
export class UsageMeter {
  // There are thousands, and each section goes to two, so their figures are fields of their own.
  holdNs = 0;
  private waitNs = 0;
  private blameNs = 0;
  private acquisitions = 0;
  private contended = 0;
  private handoffs = 0;
  private crossCpu = 0;
  private crossSocket = 0;
  private longest = NONE;
  private longestNs = 0;
  private costliest = NONE;
  private costliestNs = -1;
  private readonly wait = new Durations();
  private readonly hold = new Durations();

  add(section: Section): void {
    const { waitNs, holdNs, blameNs, acquire, handoff } = section;
    this.waitNs += waitNs;
    this.holdNs += holdNs;
    this.blameNs += blameNs;
    if (blameNs > this.costliestNs && acquire !== NONE) this.setCostliest(acquire, blameNs);
    if (waitNs > this.longestNs) this.setLongest(section.request, waitNs);
    if (!section.counted) return;
    if (section.obtained) this.acquisitions++;
    if (section.contended) this.contended++;
    if (section.request !== NONE) this.wait.add(waitNs);
    if (acquire === NONE) return;
    this.hold.add(holdNs);
    if (handoff === 0) return;
    this.handoffs++;
    if (handoff & Handoff.OtherCpu) this.crossCpu++;
    if (handoff & Handoff.OtherSocket) this.crossSocket++;
  }

  absorb(other: UsageMeter): void {
    for (const key of ['acquisitions', 'contended', 'waitNs', 'holdNs', 'blameNs'] as const)
      this[key] += other[key];
    for (const key of ['handoffs', 'crossCpu', 'crossSocket'] as const) this[key] += other[key];
    this.wait.absorb(other.wait);
    this.hold.absorb(other.hold);
    if (other.longestNs > this.longestNs) this.setLongest(other.longest, other.longestNs);
    if (other.costliestNs > this.costliestNs) this.setCostliest(other.costliest, other.costliestNs);
  }

  usage(lockHoldNs: number): Usage {
    const { acquisitions, contended, waitNs, holdNs, crossCpu, crossSocket } = this;
    return {
      acquisitions,
      contended,
      waitNs,
      holdNs,
      wait: this.wait.distribution(),
      hold: this.hold.distribution(),
      share: lockHoldNs === 0 ? 0 : holdNs / lockHoldNs,
      handoffs: { total: this.handoffs, crossCpu, crossSocket },
      blameNs: Math.round(this.blameNs),
      costliestEvent: (this.costliest === NONE ? this.longest : this.costliest) + 1,
    };
  }

  private setLongest(request: number, ns: number): void {
    this.longest = request;
    this.longestNs = ns;
  }

  private setCostliest(acquire: number, ns: number): void {
    this.costliest = acquire;
    this.costliestNs = ns;
  }
}

/**
 * The busier half of the threads' part of all operations. With an odd number of threads, the
 * middle one counts half, so that equal counts always give 0.5.
 */
export function fairnessFactor(operations: readonly number[]): number | null {
  const total = operations.reduce((sum, count) => sum + count, 0);
  if (operations.length < 2 || total === 0) return null;
  const half = operations.length / 2;
  const busier = operations
    .toSorted((x, y) => y - x)
    .reduce((sum, count, rank) => sum + count * Math.min(1, Math.max(0, half - rank)), 0);
  return busier / total;
}
