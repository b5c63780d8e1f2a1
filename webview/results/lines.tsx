/** One figure against the number of threads, with a labelled line for each lock. */
import { area, line } from 'd3-shape';
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import {
  formatFigure,
  METRICS,
  type Figures,
  type MetricId,
  type Sweep,
  type SweepPoint,
} from '../../core/protocol';
import { useSize } from '../hooks/use-size';
import { Axes, HEADROOM, plotOf, type Plot } from './axes';
import { Card } from './card';
import { spread } from './spread';
import { dashOf, markerOf, toneOf } from './tones';

const ROW = 15;
const LETTER = 6.8;
/** Over a wider range than this, a linear scale flattens all lines but one. */
const LINEAR_UP_TO = 20;

export interface Focus {
  /** The series that stands out, in every chart. */
  series: number | null;
  set(series: number | null): void;
}

export function LineChart({
  sweep,
  id,
  focus,
}: {
  sweep: Sweep;
  id: MetricId;
  focus: Focus;
}): JSX.Element {
  const metric = METRICS[id];
  const frame = useRef<HTMLDivElement>(null);
  const { width } = useSize(frame);
  const shown = sweep.series
    .map(({ label, points }, index) => ({
      label,
      index,
      points: points.filter(({ figures }) => figures[id] !== undefined),
    }))
    .filter(({ points }) => points.length > 0);
  const values = shown.flatMap(({ points }) => points.map(({ figures }) => figures[id] ?? 0));
  const [logarithmic, setLogarithmic] = useState(
    Math.max(...values) > LINEAR_UP_TO * Math.min(...values),
  );

  const labelRoom = Math.min(
    width / 3,
    LETTER * Math.max(...shown.map(({ label }) => label.length)),
  );
  const height = Math.max(285, ROW * shown.length + 60);
  const counts = [
    ...new Set(sweep.series.flatMap(({ points }) => points.map(({ threads }) => threads))),
  ].sort((x, y) => x - y);
  const box = {
    left: 50,
    right: width - labelRoom - 32,
    top: HEADROOM,
    bottom: height - 22,
    counts,
  };
  const plot = plotOf(box, id, values, logarithmic);
  const ends = shown.map(({ points }) => plot.y(points[points.length - 1].figures[id] ?? 0));
  const labelYs = spread(ends, ROW, plot.top - 8, plot.bottom - 4);

  const scale = !metric.bounds && (
    <button
      type="button"
      class="scale"
      aria-pressed={logarithmic}
      onClick={() => setLogarithmic(!logarithmic)}
    >
      log scale
    </button>
  );
  return (
    <Card id={id} {...metric} aside={scale}>
      <div ref={frame}>
        {width > 0 && (
          <svg
            class="lines"
            width={width}
            height={height}
            role="group"
            aria-label={`${metric.title} by threads`}
          >
            <Axes plot={plot} sweep={sweep} id={id} />
            {shown.map((series, i) => (
              <Series
                key={series.index}
                {...series}
                id={id}
                plot={plot}
                focus={focus}
                labelY={labelYs[i]}
                letters={Math.round(labelRoom / LETTER)}
              />
            ))}
          </svg>
        )}
      </div>
    </Card>
  );
}

interface SeriesProps {
  label: string;
  index: number;
  points: SweepPoint[];
  id: MetricId;
  plot: Plot;
  focus: Focus;
  labelY: number;
  letters: number;
}

function Series({
  label,
  index,
  points,
  id,
  plot,
  focus,
  labelY,
  letters,
}: SeriesProps): JSX.Element {
  const x = ({ threads }: SweepPoint): number => plot.x(threads);
  const yOf = (figures: Figures): number => Math.max(plot.top, plot.y(figures[id] ?? 0));
  const y = ({ figures }: SweepPoint): number => yOf(figures);
  const path = line(x, y)(points) ?? '';
  const range = area<SweepPoint>(
    x,
    (point) => yOf(point.lowest ?? point.figures),
    (point) => yOf(point.highest ?? point.figures),
  );
  const last = points[points.length - 1];
  const focused = focus.series === index;
  const [enter, leave] = [() => focus.set(index), () => focus.set(null)];
  return (
    <g
      class={`series ${toneOf(index)} ${focus.series === null || focused ? '' : 'faded'}`}
      data-testid="series"
      data-label={label}
      role="img"
      tabindex={0}
      aria-label={`${label}: ${points.map((point) => `${formatFigure(point, id)} at ${point.threads}`).join(', ')}`}
      onPointerEnter={enter}
      onPointerLeave={leave}
      onFocus={enter}
      onBlur={leave}
    >
      <title>{label}</title>
      {focused && <path class="range" d={range(points) ?? ''} />}
      <path class="reach" d={path} />
      <path class="stroke" d={path} stroke-dasharray={dashOf(index)} />
      <path
        class="leader"
        d={`M${x(last) + 6} ${y(last)}H${plot.right - 2}L${plot.right + 11} ${labelY}`}
      />
      {points.map((point) => (
        <g key={point.threads} transform={`translate(${x(point)} ${y(point)})`}>
          <path class={`marker ${point.oversubscribed ? 'hollow' : ''}`} d={markerOf(index)} />
          {focused && (
            <text class="value" y="-9" text-anchor="middle">
              {formatFigure(point, id)}
            </text>
          )}
        </g>
      ))}
      <g transform={`translate(${plot.right + 18} ${labelY})`}>
        <path class="marker" d={markerOf(index)} />
        <text class="name" x="9" dy="0.32em">
          {label.length > letters ? `…${label.slice(1 - letters)}` : label}
        </text>
      </g>
    </g>
  );
}
