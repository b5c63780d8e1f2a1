/** The frame of a chart against thread counts: its scales, its grid, and where the machine ends. */
import { extent } from 'd3-array';
import { scaleLinear, scaleLog, type ScaleContinuousNumeric } from 'd3-scale';
import type { JSX } from 'preact';
import { METRICS, type MetricId, type Sweep } from '../../core/protocol';

type Scale = ScaleContinuousNumeric<number, number>;

export interface Plot {
  left: number;
  right: number;
  top: number;
  bottom: number;
  counts: number[];
  x: Scale;
  y: Scale;
  ticks: number[];
}

/** Above the highest value, for the captions. */
export const HEADROOM = 30;
const INSET = 16;
const TICK_ROOM = 24;

export function plotOf(
  box: Pick<Plot, 'left' | 'right' | 'top' | 'bottom' | 'counts'>,
  id: MetricId,
  values: number[],
  logarithmic: boolean,
): Plot {
  const { left, right, top, bottom, counts } = box;
  const x = scaleLog([counts[0], counts.at(-1) ?? 1], [left + INSET, right - INSET]);
  const [low = 1, high = 1] = extent(values.filter((value) => value > 0));
  if (!logarithmic) {
    const y = scaleLinear(METRICS[id].bounds ?? [0, high], [bottom, top]).nice(5);
    return { ...box, x, y, ticks: y.ticks(5) };
  }
  const y = scaleLog([low / 1.4, high * 1.4], [bottom, top]).clamp(true);
  const leads = high / low > 300 ? /^1e/ : high / low > 4 ? /^[13]e/ : /./;
  const ticks = y.ticks(12).filter((tick) => leads.test(tick.toExponential()));
  return { ...box, x, y, ticks };
}

export function Axes({ plot, sweep, id }: { plot: Plot; sweep: Sweep; id: MetricId }): JSX.Element {
  const { left, right, top, bottom, counts, x, y, ticks } = plot;
  const firstCrowded = counts.findIndex((count) => count > sweep.cpus);
  const crowdedFrom =
    firstCrowded > 0 ? Math.min(x(sweep.cpus) + INSET, x(counts[firstCrowded]) - 4) : left;
  const labelled = counts.reduce<number[]>(
    (kept, count) =>
      kept.length > 0 && x(count) - x(kept[kept.length - 1]) < TICK_ROOM ? kept : [...kept, count],
    [],
  );
  return (
    <g class="axes">
      {firstCrowded >= 0 && (
        <g data-testid="oversubscribed">
          <rect
            class="crowded"
            x={crowdedFrom}
            y={top - HEADROOM}
            width={right - crowdedFrom}
            height={bottom - top + HEADROOM}
          />
          <text x={(crowdedFrom + right) / 2} y={top - HEADROOM + 12} text-anchor="middle">
            oversubscribed
          </text>
        </g>
      )}
      {ticks.map((tick) => (
        <g key={tick} transform={`translate(0 ${y(tick)})`}>
          <line x1={left} x2={right} />
          <text x={left - 6} dy="0.32em" text-anchor="end">
            {METRICS[id].format(tick)}
          </text>
        </g>
      ))}
      {sweep.socketEnds
        .filter((end) => end >= counts[0] && end < counts[counts.length - 1])
        .map((end, i) => (
          <g key={end} transform={`translate(${x(end)} 0)`} data-testid="socket-end">
            <line class="socket-end" y1={top - HEADROOM} y2={bottom} />
            {i === 0 && (
              <text x="-4" y={top - HEADROOM + 12} text-anchor="end">
                one socket
              </text>
            )}
          </g>
        ))}
      <line class="base" x1={left} x2={right} y1={bottom} y2={bottom} />
      {labelled.map((count) => (
        <text key={count} x={x(count)} y={bottom + 15} text-anchor="middle">
          {count}
        </text>
      ))}
      <text x={right + 8} y={bottom + 15}>
        threads
      </text>
    </g>
  );
}
