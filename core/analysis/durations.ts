import type { Distribution } from '../protocol/statistics';

/** Up to this many durations are kept as they are, and their percentiles are exact. */
const EXACT = 512;
/** Beyond that they fall into this many bins for each power of two: an error of 0.8% at most. */
const BIN_BITS = 6;
const BINS = 1 << BIN_BITS;

function octaveOf(ns: number): number {
  if (ns < 1) return 0;
  return ns < 2 ** 32 ? 31 - Math.clz32(ns) : 63 - Math.clz32(ns / 2 ** 32);
}

/** Collects durations in bounded memory. */
export class Durations {
  private values: number[] = [];
  /** Only those from `lowest` on, as far as any is used. */
  private bins?: Uint32Array;
  private lowest = 0;
  private count = 0;
  private max = 0;

  add(ns: number): void {
    this.count++;
    if (ns > this.max) this.max = ns;
    if (this.bins) this.addToBin(binOf(ns), 1);
    else if (this.values.push(ns) > EXACT) this.bin();
  }

  absorb(other: Durations): void {
    for (const ns of other.values) this.add(ns);
    if (!other.bins) return;
    this.bin();
    other.bins.forEach((count, bin) => count > 0 && this.addToBin(other.lowest + bin, count));
    this.count += other.count;
    this.max = Math.max(this.max, other.max);
  }

  private bin(): void {
    this.bins ??= new Uint32Array(0);
    for (const ns of this.values) this.addToBin(binOf(ns), 1);
    this.values = [];
  }

  private addToBin(bin: number, count: number): void {
    let bins = this.bins as Uint32Array;
    if (bin < this.lowest || bin >= this.lowest + bins.length) bins = this.widened(bins, bin);
    bins[bin - this.lowest] += count;
  }

  private widened(bins: Uint32Array, bin: number): Uint32Array {
    const start = bin - (bin % BINS);
    const before = bins.length === 0 ? start : this.lowest;
    this.lowest = Math.min(before, start);
    this.bins = new Uint32Array(Math.max(before + bins.length, start + BINS) - this.lowest);
    this.bins.set(bins, before - this.lowest);
    return this.bins;
  }

  distribution(): Distribution {
    const { bins, max } = this;
    const sorted = new Float64Array(this.values).sort();
    const buckets = new Array<number>(this.count === 0 ? 0 : octaveOf(max) + 1).fill(0);
    const valueOf = (bin: number): number => Math.min(middleOf(this.lowest + bin), max);
    for (let i = 0; i < sorted.length; i++) buckets[octaveOf(sorted[i])]++;
    bins?.forEach((count, bin) => {
      if (count > 0) buckets[octaveOf(valueOf(bin))] += count;
    });

    const percentile = (share: number): number => {
      let rank = Math.ceil(share * this.count);
      if (!bins) return rank === 0 ? 0 : sorted[rank - 1];
      return valueOf(bins.findIndex((count) => (rank -= count) <= 0));
    };
    return {
      p50: percentile(0.5),
      p90: percentile(0.9),
      p99: percentile(0.99),
      max,
      buckets,
    };
  }
}

/** Small durations have a bin each. */
function binOf(ns: number): number {
  if (ns < BINS) return ns | 0;
  const shift = octaveOf(ns) - BIN_BITS;
  return shift * BINS + (ns < 2 ** 31 ? ns >> shift : (ns / 2 ** shift) | 0);
}

function middleOf(bin: number): number {
  if (bin < BINS) return bin;
  return Math.floor((BINS + (bin % BINS) + 0.5) * 2 ** (Math.floor(bin / BINS) - 1));
}
