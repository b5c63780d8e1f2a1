/** The page of a recording that goes on. Its figures come to it about once a second. */
import { render, type JSX } from 'preact';
import { LIVE_SAMPLING, timeParts, type LiveRequest, type LiveView } from '../../core/protocol';
import { formatDuration, formatShare, plural } from '../../core/units';
import { Icon } from '../controls/button';
import { NOTE_ICONS } from '../controls/note-icons';
import '../styles/live.css';
import { Classes, Threads } from './lanes';

const api = acquireVsCodeApi();
const ask = (type: LiveRequest['type']): void => api.postMessage({ type } satisfies LiveRequest);

function Page({ view }: { view: LiveView }): JSX.Element {
  const parts = timeParts(view.time, view.hasScheduling);
  const [locks] = parts;
  const facts = [plural(view.threads, 'thread'), plural(view.events, 'event')];
  return (
    <main class="live" data-testid="live">
      <header>
        <span class="recording-dot" aria-hidden="true" />
        <h1 class="clip" title={view.title}>
          {view.title}
        </h1>
        <span class="muted" data-testid="elapsed">
          {[formatDuration(view.elapsedNs), ...facts].join(' · ')}
        </span>
        {view.sampled && (
          <span class="badge origin" title={LIVE_SAMPLING}>
            <Icon name={NOTE_ICONS.origin} />
            sampled
          </span>
        )}
        <span class="actions">
          <button type="button" title="The recording goes on" onClick={() => ask('turn-off')}>
            Turn off live view
          </button>
          <button type="button" class="primary" onClick={() => ask('stop')}>
            <Icon name="debug-stop" /> Stop and show why
          </button>
        </span>
      </header>
      <section class="time-spent">
        <h2 data-testid="answer">
          <span class="muted">Now:</span> {view.answer}
        </h2>
        <p>
          So far, threads spent <b>{formatShare(locks.share)}</b> of their time waiting for locks,{' '}
          {formatDuration(locks.ns)} in all.
        </p>
        <ul class="legend">
          {parts.map(({ key, label, share }) => (
            <li key={key}>
              <span class={`dot part-${key}`} />
              {formatShare(share)} {label}
            </li>
          ))}
        </ul>
      </section>
      <Threads view={view} />
      <Classes view={view} />
      <p class="muted">
        {view.sampled && LIVE_SAMPLING} Once the recording ends, the summary adds what the holders
        were doing, and where.
      </p>
    </main>
  );
}

addEventListener('message', ({ data }: MessageEvent<LiveView | undefined>) => {
  const root = document.getElementById('app');
  if (root && data?.classes) render(<Page view={data} />, root);
});
ask('ready');
