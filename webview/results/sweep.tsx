import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { describeGain, metricsIn, type FactorAnalysis, type Sweep } from '../../core/protocol';
import { plural } from '../../core/units';
import { Bars } from './bars';
import { Card } from './card';
import { FootprintCard } from './footprint';
import { LineChart } from './lines';
import { SweepSectionTime } from './section-time';
import { toneOf } from './tones';

export function SweepCharts({ sweep }: { sweep: Sweep }): JSX.Element {
  const [series, set] = useState<number | null>(null);
  const seriesOf = (lock: string): number =>
    sweep.series.findIndex(({ label }) => label.split(':')[0] === lock);
  const [first, ...others] = metricsIn(sweep.series.flatMap(({ points }) => points)).map((id) => (
    <LineChart key={id} sweep={sweep} id={id} focus={{ series, set }} />
  ));
  const isOfBoundary = sweep.factors.some(({ baseline }) => baseline !== undefined);
  return (
    <>
      <section>
        <p class="muted lead">
          Point at a line, or reach it with Tab, for its figures and their range. A hollow marker is
          oversubscribed.
        </p>
        <div class="charts wide">
          {first}
          <SweepSectionTime sweep={sweep} />
          {others}
          <FootprintCard sweep={sweep} />
        </div>
      </section>
      {sweep.factors.length > 0 && (
        <section>
          <h2>{isOfBoundary ? 'The Ordo boundary' : 'Factor analysis'}</h2>
          <p class="muted lead">
            {isOfBoundary
              ? 'Each bar has a multiple of the measured boundary. A smaller one is unsafe.'
              : 'Each bar adds one optimisation to those above it.'}
          </p>
          <div class="charts wide">
            {sweep.factors.map((analysis, i) => (
              <Factors
                key={i}
                analysis={analysis}
                isExact={!!sweep.machine}
                tone={toneOf(Math.max(0, seriesOf(analysis.lock)))}
              />
            ))}
          </div>
        </section>
      )}
    </>
  );
}

interface FactorsProps {
  analysis: FactorAnalysis;
  isExact: boolean;
  tone: string;
}

function Factors({ analysis, isExact, tone }: FactorsProps): JSX.Element {
  const { lock, threads, oversubscribed, steps } = analysis;
  const bars = steps.map((step, i) => ({
    label: step.label,
    measured: step,
    class: `${tone} ${(i > 0 || analysis.baseline) && step.caveat ? 'doubtful' : ''}`,
    remark: describeGain(analysis, i, isExact),
    hint: step.settings.join(' '),
  }));
  const meaning = `critical sections a second with ${plural(threads, 'thread')}${oversubscribed ? ', oversubscribed' : ''}`;
  return (
    <Card id={`factors-${lock}`} title={lock} meaning={meaning} better="higher">
      <Bars id="throughput" bars={bars} />
    </Card>
  );
}
