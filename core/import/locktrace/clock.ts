import { countUpTo } from '../../trace/trace';

/** Closer anchors would add more jitter than they take away drift. */
const ANCHOR_SPACING_NS = 20e6;

export type ClockLine = Record<'fromTicks' | 'toTicks' | 'baseTicks' | 'baseNs' | 'slope', number>;

/**
 * Maps ticks of the trace clock to nanoseconds of `CLOCK_MONOTONIC`, along straight lines between
 * the moments at which the recorder read both. Both count from the start of the recording.
 */
export class Clock {
  private readonly ticks = [0];
  private readonly ns = [0];
  /** The one that was used last. */
  line: ClockLine = {
    fromTicks: Infinity,
    toTicks: Infinity,
    baseTicks: NaN,
    baseNs: NaN,
    slope: NaN,
  };

  /** `nsPerTick` serves only until there is an anchor. */
  constructor(private readonly nsPerTick: number) {}

  /** Add all anchors, in order, before the first conversion. */
  addAnchor(ticks: number, ns: number): void {
    const last = this.ns.length - 1;
    if (ticks <= this.ticks[last] || ns <= this.ns[last]) return;
    const replacesLast = last > 0 && this.ns[last] - this.ns[last - 1] < ANCHOR_SPACING_NS;
    this.ticks[replacesLast ? last : last + 1] = ticks;
    this.ns[replacesLast ? last : last + 1] = ns;
  }

  toNs(ticks: number): number {
    if (ticks < this.line.fromTicks || ticks >= this.line.toTicks) this.line = this.lineAt(ticks);
    const { baseNs, baseTicks, slope } = this.line;
    return baseNs + Math.floor((ticks - baseTicks) * slope);
  }

  private lineAt(at: number): ClockLine {
    const { ticks, ns } = this;
    const lines = ticks.length - 1;
    const line = Math.max(0, Math.min(countUpTo(ticks, at), lines) - 1);
    return {
      fromTicks: line === 0 ? -Infinity : ticks[line],
      toTicks: line >= lines - 1 ? Infinity : ticks[line + 1],
      baseTicks: ticks[line],
      baseNs: ns[line],
      slope:
        lines === 0 ? this.nsPerTick : (ns[line + 1] - ns[line]) / (ticks[line + 1] - ticks[line]),
    };
  }
}
