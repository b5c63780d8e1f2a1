/** What the hypervisor did to this run: case by case where its events are known, else in all. */
import type { JSX } from 'preact';
import type { StealTime } from '../../core/protocol';
import { formatDuration, plural } from '../../core/units';
import { useQuery } from '../hooks/use-query';
import { useViewer } from '../viewer-context';
import { BreakdownChart, GuestTable } from './breakdown-chart';

export function hasStolenTime(steal: StealTime | null): steal is StealTime {
  return !!steal?.samples.some(([, ns]) => ns > 0);
}

export function VcpusPanel(): JSX.Element {
  const { overview, player } = useViewer();
  const { answer, error } = useQuery('breakdown', {});
  if (error) return <p role="alert">{error}</p>;
  const { virtual, steal } = overview;
  const runs = answer ? [{ ...answer, label: '' }] : [];
  return (
    <>
      {answer && (
        <section>
          <h2>
            Double scheduling
            {virtual?.source === 'emulated' && <span class="muted">emulated</span>}
          </h2>
          {virtual?.source !== 'host' && (
            <BreakdownChart runs={runs} onWorst={(worst) => player.seek(worst)} />
          )}
          <GuestTable runs={runs} />
        </section>
      )}
      {hasStolenTime(steal) && <Steal {...steal} />}
    </>
  );
}

function Steal({ cpus, stepNs, samples }: StealTime): JSX.Element {
  const { overview, player } = useViewer();
  const stolenNs = samples.reduce((sum, [, ns]) => sum + ns, 0);
  const peak = Math.max(...samples.map(([, ns]) => ns), stepNs);
  const spans = samples.slice(1).map(([to, ns], i) => ({ from: samples[i][0], to, ns }));
  return (
    <section data-testid="steal">
      <h2>
        Steal time <span class="muted">coarse</span>
      </h2>
      <p>
        The run was recorded on a virtual machine, whose hypervisor took{' '}
        <b>{formatDuration(stolenNs)}</b> from its {plural(cpus, 'CPU')} during the run.
      </p>
      <figure class="histogram steal">
        <div class="bars" role="img" aria-label="Steal time over the run">
          {spans.map(({ from, to, ns }) => (
            <div
              style={{ flexGrow: to - from }}
              title={`${formatDuration(ns)} in the ${formatDuration(to - from)} up to ${formatDuration(to)}`}
              onClick={() => player.seekTime(Math.max(from, 0))}
            >
              <div style={{ height: `${(100 * ns) / peak}%` }} />
            </div>
          ))}
        </div>
        <div class="axis muted">
          <span>start</span>
          <span>tallest: {formatDuration(peak)}</span>
          <span>{formatDuration(overview.durationNs)}</span>
        </div>
      </figure>
      <p class="muted">
        The kernel counts it for the whole machine, in steps of {formatDuration(stepNs)}. It cannot
        say which thread was hit, or whether that held a lock. Some hypervisors report none.
      </p>
    </section>
  );
}
