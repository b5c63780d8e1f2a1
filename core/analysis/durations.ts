import type { Distribution } from '../protocol/statistics';

/** Up to this many durations are kept as they are, and their percentiles are exact. */
const EXACT = 512;
/** Beyond that they fall into this many bins for each power of two: an error of 0.8% at most. */
const BINS = 64;
const OCTAVES = 54;

function octaveOf(ns: number): number {
  if (ns < 1) return 0;
  return ns < 2 ** 32 ? 31 - Math.clz32(ns) : 63 - Math.clz32(ns / 2 ** 32);
}

const OCTAVE_START = Float64Array.from({ length: OCTAVES }, (_, octave) => 2 ** octave);

/** Collects durations in bounded memory. */
export class Durations {
  private readonly values: number[] = [];
  private bins?: Uint32Array;
  private count = 0;
  private max = 0;

  add(ns: number): void {
    this.count++;
    if (ns > this.max) this.max = ns;
    if (this.bins) this.bins[binOf(ns)]++;
    else if (this.values.push(ns) > EXACT) this.binned();
  }

  absorb(other: Durations): void {
    for (const ns of other.values) this.add(ns);
    if (!other.bins) return;
    const bins = this.binned();
    for (let bin = 0; bin < bins.length; bin++) bins[bin] += other.bins[bin];
    this.count += other.count;
    this.max = Math.max(this.max, other.max);
  }

  private binned(): Uint32Array {
    this.bins ??= new Uint32Array(OCTAVES * BINS);
    for (const ns of this.values.splice(0)) this.bins[binOf(ns)]++;
    return this.bins;
  }

  distribution(): Distribution {
    const { bins, max } = this;
    const sorted = new Float64Array(this.values).sort();
    const buckets = new Array<number>(this.count === 0 ? 0 : octaveOf(max) + 1).fill(0);
    const valueOf = (bin: number): number => Math.min(middleOf(bin), max);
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
  const octave = octaveOf(ns);
  return octave * BINS + (((ns / OCTAVE_START[octave] - 1) * BINS) | 0);
}

function middleOf(bin: number): number {
  if (bin < BINS) return bin;
  return Math.floor(OCTAVE_START[Math.floor(bin / BINS)] * (1 + ((bin % BINS) + 0.5) / BINS));
}
