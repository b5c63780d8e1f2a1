import type { JSX } from 'preact';
import type { Finding } from '../../core/protocol';
import { formatDuration } from '../../core/units';
import { Icon } from '../controls/button';
import type { QueryState } from '../hooks/use-query';
import { useViewer } from '../viewer-context';
import { Cycle } from './cycle';
import { Some } from './some';
import { SourceLink } from './source-link';

const OPEN_AT_FIRST = 2;

export function FindingsPanel({ answer, error }: QueryState<'findings'>): JSX.Element {
  if (error) return <p role="alert">{error}</p>;
  if (!answer) return <p class="muted">Looking for trouble…</p>;
  if (answer.length === 0) return <p class="muted">Nothing in this trace stands out.</p>;
  return (
    <Some items={answer} first={20} what="findings">
      {(shown) => shown.map((finding, i) => <Entry finding={finding} open={i < OPEN_AT_FIRST} />)}
    </Some>
  );
}

function Entry({ finding, open }: { finding: Finding; open: boolean }): JSX.Element {
  const { player } = useViewer();
  const { kind, severity, title, message, remedy, lostNs, position, lock, places, cycle } = finding;
  return (
    <details class={`finding ${severity}`} data-testid="finding" data-kind={kind} open={open}>
      <summary>
        <Icon name={severity} />
        <b>{title}</b>
        <span class="muted">
          {severity}
          {lostNs > 0 && ` · ${formatDuration(lostNs)} of waiting`}
          {finding.inferred && ' · inferred'}
        </span>
      </summary>
      <p>{message}</p>
      {cycle && <Cycle edges={cycle} possible={kind !== 'deadlock'} />}
      {places.map(({ label, location }) => (
        <div class="place">
          <span class="muted">{label}</span>
          <SourceLink location={location} />
        </div>
      ))}
      <p>
        <b>Try this.</b> {remedy}
      </p>
      <button
        type="button"
        class="action"
        aria-label="Show the moment"
        onClick={() => player.seek(lock ? { position, lock: lock.lock } : { position })}
      >
        Show the moment
      </button>
    </details>
  );
}
