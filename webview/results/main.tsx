/** The page of a comparison or a sweep. Its results come with it, so it asks nothing. */
import { render, type JSX } from 'preact';
import { verdictOf, type Note, type OpenRunMessage, type Results } from '../../core/protocol';
import { Icon } from '../controls/button';
import { NOTE_ICONS } from '../controls/note-icons';
import '../styles/results.css';
import { followSystemTheme } from '../theme';
import type { OpenRun } from './bars';
import { Changes } from './changes';
import { ComparisonCharts } from './comparison';
import { SweepCharts } from './sweep';

function Page({ results, open }: { results: Results; open: OpenRun }): JSX.Element {
  const labels = new Map(results.notes.map((note) => [note.label, note]));
  const [answer, ...reasons] = verdictOf(results);
  return (
    <main class="results">
      <header>
        <h1>{results.title}</h1>
        <ul class="badges" data-testid="badges">
          {Array.from(labels.values(), ({ level, label, text }) => (
            <li key={label} class={`badge ${level}`} title={text}>
              <Icon name={NOTE_ICONS[level]} />
              {label}
            </li>
          ))}
        </ul>
        {answer && (
          <p class="verdict" data-testid="verdict">
            <b>{answer}</b> {reasons.join(' ')}
          </p>
        )}
      </header>
      {results.kind === 'comparison' ? (
        <>
          {results.changes && (
            <Changes changes={results.changes} labels={results.runs.map(({ label }) => label)} />
          )}
          <ComparisonCharts runs={results.runs} open={open} />
        </>
      ) : (
        <SweepCharts sweep={results} />
      )}
      <Notes notes={results.notes} />
    </main>
  );
}

function Notes({ notes }: { notes: Note[] }): JSX.Element | null {
  if (notes.length === 0) return null;
  return (
    <section>
      <h2>How to read this</h2>
      <dl class="reading">
        {notes.flatMap(({ level, label, text }, i) => [
          <dt key={`label ${i}`}>
            <Icon name={NOTE_ICONS[level]} /> {label}
          </dt>,
          <dd key={i}>{text}</dd>,
        ])}
      </dl>
    </section>
  );
}

function opener(): OpenRun {
  if (typeof acquireVsCodeApi !== 'function') {
    followSystemTheme();
    return (run) => location.assign(`runs/${run}/${location.search}`);
  }
  const api = acquireVsCodeApi();
  return (run) => api.postMessage({ type: 'open-run', run } satisfies OpenRunMessage);
}

const root = document.getElementById('app');
if (root) {
  const results = JSON.parse(root.dataset.json ?? '') as Results;
  render(<Page results={results} open={opener()} />, root);
}
