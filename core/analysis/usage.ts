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
  readonly totals = noTotals();
  private readonly wait = new Durations();
  private readonly hold = new Durations();
  private readonly handoffs = { total: 0, crossCpu: 0, crossSocket: 0 };
  private blameNs = 0;
  private longest = { request: NONE, waitNs: 0 };
  private costliest = { acquire: NONE, blameNs: -1 };

  add(section: Section): void {
    addToTotals(this.totals, section);
    this.blameNs += section.blameNs;
    if (section.blameNs > this.costliest.blameNs && section.acquire !== NONE) {
      this.costliest = { acquire: section.acquire, blameNs: section.blameNs };
    }
    if (section.waitNs > this.longest.waitNs)
      this.longest = { request: section.request, waitNs: section.waitNs };
    if (!section.counted) return;
    if (section.request !== NONE) this.wait.add(section.waitNs);
    if (section.acquire === NONE) return;
    this.hold.add(section.holdNs);
    if (section.handoff === 0) return;
    this.handoffs.total++;
    if (section.handoff & Handoff.OtherCpu) this.handoffs.crossCpu++;
    if (section.handoff & Handoff.OtherSocket) this.handoffs.crossSocket++;
  }

  absorb(other: UsageMeter): void {
    for (const key of ['acquisitions', 'contended', 'waitNs', 'holdNs'] as const)
      this.totals[key] += other.totals[key];
    for (const key of ['total', 'crossCpu', 'crossSocket'] as const)
      this.handoffs[key] += other.handoffs[key];
    this.wait.absorb(other.wait);
    this.hold.absorb(other.hold);
    this.blameNs += other.blameNs;
    if (other.longest.waitNs > this.longest.waitNs) this.longest = other.longest;
    if (other.costliest.blameNs > this.costliest.blameNs) this.costliest = other.costliest;
  }

  usage(lockHoldNs: number): Usage {
    // Spelled out, because an object that begins with a spread is slow to build.
    const { acquisitions, contended, waitNs, holdNs } = this.totals;
    return {
      acquisitions,
      contended,
      waitNs,
      holdNs,
      wait: this.wait.distribution(),
      hold: this.hold.distribution(),
      share: lockHoldNs === 0 ? 0 : holdNs / lockHoldNs,
      handoffs: this.handoffs,
      blameNs: Math.round(this.blameNs),
      costliestEvent:
        (this.costliest.acquire === NONE ? this.longest.request : this.costliest.acquire) + 1,
    };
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
