/** The page that carries its trace or lesson with it, and answers its own queries. */
import { render, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import { answerer } from '../../core/embedded';
import type { Bundle, SourceLocation } from '../../core/protocol';
import { App, Failure } from '../app';
import { asker, connect, type Host } from '../host';
import { LessonPage } from '../lessons/lesson-page';
import '../styles/index.css';
import '../styles/lessons.css';
import '../styles/lesson-script.css';
import '../styles/lesson-code.css';
import '../styles/lesson-dialogs.css';
import { followSystemTheme } from '../theme';
import { SourceDialog } from './source-dialog';

function Page({ bundle, outside }: { bundle: Bundle; outside: Host }): JSX.Element {
  const [location, setLocation] = useState<SourceLocation | null>(null);
  const [hosts] = useState(() => {
    const traces =
      bundle.kind === 'lesson' ? bundle.recordings : bundle.kind === 'trace' ? [bundle] : [];
    return traces.map(({ trace }, i): Host => {
      const answer = answerer(trace);
      return {
        tell: outside.tell,
        ask: asker(async (query) => answer(query)),
        listen: () => () => undefined,
        reportPlace: () => undefined,
        sourceOpener: (place) =>
          Object.hasOwn(bundle.sources, place.file)
            ? () => setLocation(place)
            : outside.sourceOpener(place),
        recall: (key) => outside.recall(`${i} ${key}`),
        remember: (key, value) => outside.remember(`${i} ${key}`, value),
      };
    });
  });
  if (bundle.kind === 'failure') return <Failure what="lesson" message={bundle.message} />;
  return (
    <>
      {bundle.kind === 'trace' ? (
        <App host={hosts[0]} autoplay={false} />
      ) : (
        <LessonPage bundle={bundle} host={outside} hosts={hosts} />
      )}
      {location && (
        <SourceDialog
          location={location}
          packed={bundle.sources[location.file]}
          onClose={() => setLocation(null)}
        />
      )}
    </>
  );
}

const root = document.getElementById('app');
if (root) {
  if (typeof acquireVsCodeApi !== 'function') followSystemTheme();
  const bundle = JSON.parse(root.dataset.json ?? '') as Bundle;
  const outside = connect(bundle.kind === 'lesson' ? bundle.lesson.title : undefined);
  render(<Page bundle={bundle} outside={outside} />, root);
}
