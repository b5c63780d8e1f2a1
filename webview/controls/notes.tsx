/** What the trace says about itself: which facts are virtual, scripted, inferred or missing. */
import type { JSX } from 'preact';
import { plural } from '../../core/units';
import { useViewer } from '../viewer-context';
import { Icon } from './button';
import { NOTE_ICONS } from './note-icons';
import { Popup } from './popup';

export function Badges(): JSX.Element {
  const { notes } = useViewer().overview;
  return (
    <div class="badges" data-testid="badges">
      {notes.map(({ level, label, text }, i) => (
        <Popup
          key={i}
          label={`${label}: explain`}
          class={`badge ${level}`}
          title={text}
          face={
            <>
              <Icon name={NOTE_ICONS[level]} />
              {label}
            </>
          }
        >
          {() => <p>{text}</p>}
        </Popup>
      ))}
    </div>
  );
}

export function NoLocks(): JSX.Element {
  const { title, notes, events, threads } = useViewer().overview;
  return (
    <main class="splash" data-testid="no-locks">
      <Icon name="unlock" />
      <h1>This trace has no locks to show</h1>
      <p class="muted">
        {title} · {plural(events, 'event')} · {plural(threads.length, 'thread')}
      </p>
      {notes.map(({ level, label, text }, i) => (
        <section key={i} class={`note ${level}`}>
          <h2>
            <Icon name={NOTE_ICONS[level]} /> {label}
          </h2>
          <p>{text}</p>
        </section>
      ))}
      {notes.length === 0 && <p>No thread took a lock while it was being recorded.</p>}
    </main>
  );
}
