/** One figure of several runs, as labelled bars on a common scale. */
import { scaleLinear } from 'd3-scale';
import type { JSX } from 'preact';
import { formatFigure, METRICS, type Measured, type MetricId } from '../../core/protocol';

export type OpenRun = (run: number) => void;

export interface Bar {
  label: string;
  measured: Measured;
  class: string;
  /** After the figure. */
  remark?: string;
  hint?: string;
  open?: () => void;
}

export function Bars({ id, bars }: { id: MetricId; bars: readonly Bar[] }): JSX.Element {
  const { bounds, format } = METRICS[id];
  const ends = bars.map(({ measured }) => (measured.highest ?? measured.figures)[id] ?? 0);
  const x = scaleLinear(bounds ?? [0, Math.max(...ends) || 1], [0, 100]).clamp(true);
  return (
    <div class="bars">
      {bars.map(({ label, measured, remark, hint, open, ...bar }, i) => {
        const [value, low, high] = [measured.figures, measured.lowest, measured.highest].map(
          (figures) => figures?.[id],
        );
        const varies = value !== undefined && low !== undefined && high !== undefined;
        const hints = [
          hint,
          varies && `${format(low)} to ${format(high)} over all runs`,
          open && 'Open its trace',
        ];
        const Row = open ? 'button' : 'div';
        return (
          <Row
            key={i}
            class={`bar-row ${bar.class}`}
            data-testid="bar"
            title={hints.filter(Boolean).join('\n')}
            onClick={open}
          >
            <span class="clip name">{label}</span>
            <svg class="track" aria-hidden="true">
              {value !== undefined && (
                <rect class="fill" y="3" height="14" rx="2" width={`${Math.max(x(value), 0.8)}%`} />
              )}
              {varies && (
                <g class="whisker">
                  <line x1={`${x(low)}%`} x2={`${x(high)}%`} y1="10" y2="10" />
                  {[low, high].map((end, k) => (
                    <line key={k} x1={`${x(end)}%`} x2={`${x(end)}%`} y1="7" y2="13" />
                  ))}
                </g>
              )}
            </svg>
            <span class="figure">{formatFigure(measured, id)}</span>
            {remark !== undefined && <span class="muted remark">{remark}</span>}
          </Row>
        );
      })}
    </div>
  );
}
