/** The answer in one line, and where the threads' time went. */
import type { JSX } from 'preact';
import { doubtAbout, timeParts, type Finding, type ThreadTime } from '../../core/protocol';
import { formatDuration, formatShare } from '../../core/units';
import { useViewer } from '../viewer-context';

export function TimeBar({
  time,
  findings,
}: {
  time: ThreadTime;
  findings: Finding[];
}): JSX.Element {
  const parts = timeParts(time, useViewer().overview.scheduling !== 'none');
  const [locks] = parts;
  const first = findings.find(({ minor }) => !minor);
  const calm = locks.ns > 0 ? 'Nothing stands out' : 'No thread waited for a lock';
  return (
    <section class="time-spent" aria-label="Threads' time">
      <h2 data-testid="answer">{first?.title ?? doubtAbout(findings, locks.ns) ?? calm}</h2>
      <p>
        Threads spent <b>{formatShare(locks.share)}</b> of their time waiting for locks,{' '}
        {formatDuration(locks.ns)} in all.
      </p>
      <div class="time-bar" aria-hidden="true">
        {parts.map(({ key, share, label }) => (
          <div class={`part-${key}`} style={{ flexGrow: 1000 * share }} title={label} />
        ))}
      </div>
      <ul class="legend">
        {parts.map(({ key, label, ns, share }) => (
          <li key={key} title={formatDuration(ns)}>
            <span class={`dot part-${key}`} />
            {formatShare(share)} {label}
          </li>
        ))}
      </ul>
    </section>
  );
}
