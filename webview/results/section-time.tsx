/** On a simulated machine: where the time from one section's start to the next one's goes. */
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { TIME_LABELS, TIME_PARTS, type Measured, type Sweep } from '../../core/protocol';
import { formatDuration } from '../../core/units';
import { Card } from './card';

/** A run that takes this many times the next slowest is cut off, to leave the others legible. */
const OUTLIER = 3;

interface Props {
  runs: readonly (Measured & { label: string })[];
  aside?: ComponentChildren;
}

export function SectionTimeChart({ runs, aside }: Props): JSX.Element | null {
  const rows = runs.flatMap(({ label, sectionTime: time }) =>
    time ? { label, time, total: TIME_PARTS.reduce((sum, part) => sum + time[part], 0) } : [],
  );
  if (rows.length === 0) return null;
  const [longest, next = longest] = rows.map(({ total }) => total).sort((x, y) => y - x);
  const scale = longest > OUTLIER * next ? 1.25 * next : longest;
  return (
    <Card
      id="section-time"
      title="Where a critical section's time goes"
      meaning="from the start of one critical section to the start of the next"
      better="lower"
      aside={aside}
    >
      <div class="bars">
        {rows.map(({ label, time, total }) => (
          <div key={label} class="bar-row" data-testid="bar">
            <span class="clip name">{label}</span>
            <div class={`stacked ${total > scale ? 'cut-off' : ''}`}>
              {TIME_PARTS.map((part) => (
                <span
                  key={part}
                  class={`time-${part}`}
                  style={{ width: `${(100 * time[part]) / scale}%` }}
                  title={`${TIME_LABELS[part]}: ${formatDuration(time[part])}`}
                />
              ))}
            </div>
            <span class="figure">{formatDuration(total)}</span>
          </div>
        ))}
      </div>
      <ul class="time-key">
        {TIME_PARTS.map((part) => (
          <li key={part}>
            <span class={`time-${part}`} />
            {TIME_LABELS[part]}
          </li>
        ))}
      </ul>
    </Card>
  );
}

/** The same at one of a sweep's thread counts: at first the highest that fits the cores. */
export function SweepSectionTime({ sweep }: { sweep: Sweep }): JSX.Element {
  const counts = sweep.series.at(0)?.points.map(({ threads }) => threads) ?? [];
  const [chosen, choose] = useState(counts.findLast((count) => count <= sweep.cpus) ?? counts[0]);
  const runs = sweep.series.flatMap(({ label, points }) =>
    points.filter(({ threads }) => threads === chosen).map((point) => ({ ...point, label })),
  );
  const chooser = (
    <select
      class="scale"
      aria-label="Threads"
      value={chosen}
      onChange={({ currentTarget }) => choose(Number(currentTarget.value))}
    >
      {counts.map((count) => (
        <option key={count} value={count}>
          {count} {count === 1 ? 'thread' : 'threads'}
        </option>
      ))}
    </select>
  );
  return <SectionTimeChart runs={runs} aside={chooser} />;
}
