/** Everything that is known about one lock: its distributions, its sites and its threads. */
import type { JSX } from 'preact';
import type { LockDetail, SiteUsage, ThreadUsage, Usage } from '../../core/protocol';
import { formatCount, formatDuration, formatShare, plural } from '../../core/units';
import { LongName } from '../controls/long-name';
import { threadName, useViewer } from '../viewer-context';
import { Histogram } from './histogram';
import { Some } from './some';
import { SourceLink } from './source-link';

const BLAME = 'How long others waited while it held the lock';

export function LockFigures({ detail }: { detail: LockDetail }): JSX.Element {
  const { name, kind, site } = detail;
  return (
    <section data-testid="lock-detail">
      <h2>
        <LongName name={name} />
        {kind !== 'unknown' && <span class="muted">{kind}</span>}
      </h2>
      {site && <SourceLink location={site} />}
      {detail.waitsOnly ? <Waits detail={detail} /> : <Sections detail={detail} />}
    </section>
  );
}

/** All that is known where the source sees no holder. */
function Waits({ detail }: { detail: LockDetail }): JSX.Element {
  const { overview } = useViewer();
  const { wait, sites, threads } = detail;
  const summary = ({ contended, waitNs }: Usage): string =>
    `${plural(contended, 'wait')} · ${formatDuration(waitNs)}`;
  return (
    <>
      <Histogram title="Wait" tone="wait" of={wait} />
      {sites.length > 0 && <h3>Where threads wait</h3>}
      <Some items={sites} first={4} what="sites">
        {(shown) =>
          shown.map((usage) => (
            <div class="site" data-testid="site">
              <SourceLink location={usage.location} />
              <div class="muted">{summary(usage)}</div>
            </div>
          ))
        }
      </Some>
      <h3>Who waits</h3>
      <Some items={threads} first={8} what="threads">
        {(shown) => (
          <dl class="facts">
            {shown.map((usage) => (
              <div>
                <dt>{threadName(overview, usage.thread)}</dt>
                <dd>{summary(usage)}</dd>
              </div>
            ))}
          </dl>
        )}
      </Some>
    </>
  );
}

function Sections({ detail }: { detail: LockDetail }): JSX.Element {
  const { sites, threads } = detail;
  return (
    <>
      <div class="pair">
        <Histogram title="Wait" tone="wait" of={detail.wait} />
        <Histogram title="Hold" tone="hold" of={detail.hold} />
      </div>
      <Facts detail={detail} />
      {sites.length > 0 && <h3>Where it is taken</h3>}
      <Some items={sites} first={4} what="sites">
        {(shown) => shown.map((usage) => <Site usage={usage} />)}
      </Some>
      {threads.length > 0 && <h3>Who takes it</h3>}
      <Some items={threads} first={8} what="threads">
        {(shown) => shown.length > 0 && <Threads threads={shown} />}
      </Some>
    </>
  );
}

function Facts({ detail }: { detail: LockDetail }): JSX.Element {
  const { overview } = useViewer();
  const { fairness, handoffs, delegated, counts } = detail;
  const part = (count: number, whole: number): string =>
    `${formatCount(count)} (${formatShare(count / (whole || 1))})`;
  const facts: [shown: boolean, label: string, value: string][] = [
    [fairness !== null, 'Fairness (0.5 fair, 1 starved)', fairness?.toFixed(2) ?? ''],
    [true, 'Hand-offs between threads', formatCount(handoffs.total)],
    [overview.cpus.length > 1, 'Across CPUs', formatCount(handoffs.crossCpu)],
    [
      overview.sockets.length > 1,
      `Across ${overview.virtualSockets ? 'virtual ' : ''}sockets`,
      formatCount(handoffs.crossSocket),
    ],
    [counts.shuffle > 0, 'Shuffles', formatCount(counts.shuffle ?? 0)],
    [counts['batch-begin'] > 0, 'Batches', formatCount(counts['batch-begin'] ?? 0)],
    [delegated > 0, 'Delegated sections', part(delegated, detail.acquisitions)],
  ];
  return (
    <dl class="facts">
      {facts.map(
        ([shown, label, value]) =>
          shown && (
            <div>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

function spread({ wait, hold, handoffs, contended }: Usage): string {
  return [
    `${formatCount(contended)} contended`,
    `median wait ${formatDuration(wait.p50)}, p99 ${formatDuration(wait.p99)}`,
    `median hold ${formatDuration(hold.p50)}, p99 ${formatDuration(hold.p99)}`,
    `hand-offs: ${formatCount(handoffs.crossCpu)} across CPUs, ${formatCount(handoffs.crossSocket)} across sockets`,
  ].join('\n');
}

function Site({ usage }: { usage: SiteUsage }): JSX.Element {
  const { location, acquisitions, waitNs, holdNs, blameNs, fairness } = usage;
  return (
    <div class="site" data-testid="site">
      <SourceLink location={location} />
      <details>
        <summary>
          {formatCount(acquisitions)}× · waits {formatDuration(waitNs)} · holds{' '}
          {formatDuration(holdNs)} · <span title={BLAME}>blame {formatDuration(blameNs)}</span>
        </summary>
        <p class="muted">
          {spread(usage)}
          {fairness !== null && `\nfairness ${fairness.toFixed(2)}`}
        </p>
      </details>
    </div>
  );
}

function Threads({ threads }: { threads: readonly ThreadUsage[] }): JSX.Element {
  const { overview } = useViewer();
  const largest = threads[0].share || 1;
  return (
    <table class="figures" data-testid="thread-table">
      <thead>
        <tr>
          <th>Thread</th>
          <th title="Its part of the time that the lock was held">Share</th>
          <th>Taken</th>
          <th>Wait</th>
          <th title={BLAME}>Blame</th>
        </tr>
      </thead>
      <tbody>
        {threads.map((usage) => (
          <tr key={usage.thread} title={`${threadName(overview, usage.thread)}\n${spread(usage)}`}>
            <td class="clip">{threadName(overview, usage.thread)}</td>
            <td class="share" style={{ '--share': `${(100 * usage.share) / largest}%` }}>
              {formatShare(usage.share)}
            </td>
            <td>{formatCount(usage.acquisitions)}</td>
            <td>{formatDuration(usage.waitNs)}</td>
            <td>{formatDuration(usage.blameNs)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
