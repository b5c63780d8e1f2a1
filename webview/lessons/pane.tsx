/** One recording's stage in a lesson, under its name, its labels and its running counter. */
import type { JSX } from 'preact';
import { COUNTERS, type CounterName, type StagedChapter } from '../../core/protocol';
import { formatCount, plural } from '../../core/units';
import { IconButton } from '../controls/button';
import { Narration } from '../controls/narration';
import { Badges } from '../controls/notes';
import { Stage } from '../stage/stage';
import { usePlayer, useViewer } from '../viewer-context';
import { WaitForGraph } from './wait-for-graph';

interface PaneProps {
  label: string;
  chapter: StagedChapter;
  /** A question is open, and the narration might answer it. */
  asking: boolean;
  onExplore?: () => void;
}

export function Pane({ label, chapter, asking, onExplore }: PaneProps): JSX.Element {
  const { lockCount } = useViewer().overview;
  const lock = usePlayer(({ frame }) => frame?.lock?.name);
  const { view, hide, counter } = chapter;
  return (
    <div class="theatre" data-testid="pane">
      <div class="pane-head">
        <h2 class="clip">
          {label}
          {lockCount > 1 && view === 'stage' && <span class="muted"> · {lock}</span>}
        </h2>
        <Badges />
        {onExplore && (
          <IconButton icon="telescope" label={`Explore ${label}`} keys="X" onClick={onExplore} />
        )}
      </div>
      {counter && <Counter name={counter} />}
      {view === 'stage' ? <Stage label={label} look={{ hide, large: true }} /> : <WaitForGraph />}
      {asking || view !== 'stage' ? <div class="caption" /> : <Narration quiet />}
    </div>
  );
}

function Counter({ name }: { name: CounterName }): JSX.Element | null {
  const totals = usePlayer(({ frame }) => frame?.lock?.totals);
  if (!totals) return null;
  const count = name === 'cpuChanges' ? totals.cpuMoves : totals.socketMoves;
  const share = count / Math.max(totals.acquisitions, 1);
  return (
    <p class="counter" data-testid="counter" data-count={count} data-sections={totals.acquisitions}>
      <b>{formatCount(count)}</b>{' '}
      <span>
        {count === 1 ? COUNTERS[name].slice(0, -1) : COUNTERS[name]} in{' '}
        {plural(totals.acquisitions, 'section')}
      </span>
      <span class="meter" style={{ '--filled': `${100 * share}%` }} />
    </p>
  );
}
