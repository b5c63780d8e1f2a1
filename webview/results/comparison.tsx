import type { JSX } from 'preact';
import { METRICS, metricsIn, type ComparedRun } from '../../core/protocol';
import { plural } from '../../core/units';
import { Bars, type Bar, type OpenRun } from './bars';
import { Card } from './card';
import { toneOf } from './tones';

export function ComparisonCharts({
  runs,
  open,
}: {
  runs: ComparedRun[];
  open: OpenRun;
}): JSX.Element {
  const bars = runs.map((run, i): Bar => ({
    label: run.exitStatus ? `${run.label} (status ${run.exitStatus})` : run.label,
    measured: run,
    class: `${toneOf(i)} ${run.exitStatus ? 'doubtful' : ''}`,
    hint: `${run.label}: ${plural(run.acquisitions, 'section')}${run.mainLock ? `, mostly waiting on ${run.mainLock}` : ''}`,
    open: run.trace === undefined ? undefined : () => open(i),
  }));
  const ids = metricsIn(runs);
  const lead = [
    ids.length === 0 && 'No run took a lock.',
    runs.some(({ trace }) => trace !== undefined) && 'Choose a bar to watch its run.',
    runs.some(({ lowest }) => lowest) && 'A thin line spans all runs of a lock.',
  ];
  return (
    <section>
      <p class="muted lead">{lead.filter(Boolean).join(' ')}</p>
      <div class="charts">
        {ids.map((id) => (
          <Card key={id} id={id} {...METRICS[id]}>
            <Bars id={id} bars={bars} />
          </Card>
        ))}
      </div>
    </section>
  );
}
