import type { JSX } from 'preact';
import { METRICS, metricsIn, type ComparedRun } from '../../core/protocol';
import { plural } from '../../core/units';
import { BreakdownChart, GuestTable } from '../panels/breakdown-chart';
import { Bars, type Bar, type OpenRun } from './bars';
import { Card } from './card';
import { SectionTimeChart } from './section-time';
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
    hint: `${run.label}: ${plural(run.acquisitions, 'critical section')}${run.mainLock ? `, mostly waiting on ${run.mainLock}` : ''}`,
    open: run.trace === undefined ? undefined : () => open(i),
  }));
  const ids = metricsIn(runs);
  const virtual = runs.flatMap(({ label, vcpus }) => (vcpus ? { ...vcpus, label } : []));
  const lead = [
    ids.length === 0 && 'No run took a lock.',
    runs.some(({ trace }) => trace !== undefined) && 'Choose a bar to watch its run.',
    runs.some(({ lowest }) => lowest) && 'A thin line spans all runs of a lock.',
  ];
  return (
    <section>
      <p class="muted lead">{lead.filter(Boolean).join(' ')}</p>
      <div class="charts">
        {virtual.length > 0 && [
          <Card
            id="cases"
            title="Double scheduling"
            meaning="how often each case arose, and the waiting that it caused"
            better="lower"
          >
            <BreakdownChart runs={virtual} />
          </Card>,
          <Card
            id="guests"
            title="What each guest got"
            meaning="from the hypervisor, over the whole run"
          >
            <GuestTable runs={virtual} />
          </Card>,
        ]}
        <SectionTimeChart runs={runs} />
        {ids.map((id) => (
          <Card key={id} id={id} {...METRICS[id]}>
            <Bars id={id} bars={bars} />
          </Card>
        ))}
      </div>
    </section>
  );
}
