/** One recording's stage in a lesson, under its name, its labels and its running counter. */
import type { JSX } from 'preact';
import { COUNTERS, type CounterName, type Overview, type StagedChapter } from '../../core/protocol';
import { formatCount, plural } from '../../core/units';
import { Icon, IconButton } from '../controls/button';
import { LongName } from '../controls/long-name';
import { Narration } from '../controls/narration';
import { Badges } from '../controls/notes';
import { Stage, type Pair } from '../stage/stage';
import { usePlayer, useViewer } from '../viewer-context';
import { WaitForGraph } from './wait-for-graph';

interface PaneProps {
  label: string;
  chapter: StagedChapter;
  /** The text speaks of this pane's threads. */
  leads: boolean;
  /** A question is still to be answered, and the narration or a total might answer it. */
  veiled: boolean;
  presenting: boolean;
  /** The lesson stands still at its moment. */
  settled: boolean;
  pair?: Pair;
  /** Where two have room for one stage only, the other is a heading that opens it. */
  onOpen?: () => void;
  onExplore: () => void;
}

/** The threads that the chapter names, in the order in which it does. */
function threadsNamed({ text, question }: StagedChapter, { threads }: Overview): number[] {
  const phrases = [...text, ...(question?.ask ?? []), ...(question?.explain ?? [])];
  const plain = (words: string): string => ` ${words.replace(/[^\p{L}\d_]+/gu, ' ').trim()} `;
  const prose = plain(
    [...phrases.map((phrase) => phrase.text), ...(question?.choices ?? [])].join(' '),
  );
  return threads
    .map(({ thread, name }) => ({ thread, at: prose.indexOf(plain(name)) }))
    .filter(({ at }) => at >= 0)
    .sort((x, y) => x.at - y.at)
    .map(({ thread }) => thread);
}

export function Pane({
  label,
  chapter,
  leads,
  veiled,
  presenting,
  settled,
  pair,
  onOpen,
  onExplore,
}: PaneProps): JSX.Element {
  const { overview } = useViewer();
  const lock = usePlayer(({ frame }) => frame?.lock?.name);
  const { view, hide, focus, counter } = chapter;
  const spotlight = leads ? threadsNamed(chapter, overview) : [];
  const look = { hide, focus, spotlight, veiled, presenting, large: true, isLesson: true };
  const hasCaption = view === 'stage' && chapter.panes.length === 1;
  return (
    <div class={onOpen ? 'theatre closed' : 'theatre'} data-testid="pane">
      <div class="pane-head">
        <h2>
          {onOpen ? (
            <button type="button" aria-expanded={false} onClick={onOpen}>
              <Icon name="chevron-right" /> {label}
            </button>
          ) : (
            label
          )}
        </h2>
        {overview.lockCount > 1 && view === 'stage' && lock && <LongName name={lock} />}
        <Badges />
        {!presenting && (
          <IconButton icon="telescope" label={`Explore ${label}`} keys="X" onClick={onExplore} />
        )}
      </div>
      {counter && <Counter name={counter} veiled={veiled} />}
      {!onOpen &&
        (view === 'stage' ? (
          <Stage label={label} look={look} settled={settled} pair={pair} />
        ) : (
          <WaitForGraph presenting={presenting} />
        ))}
      {hasCaption && (veiled ? <div class="caption" /> : <Narration key={presenting} quiet />)}
    </div>
  );
}

function Counter({ name, veiled }: { name: CounterName; veiled: boolean }): JSX.Element | null {
  const totals = usePlayer(({ frame }) => frame?.lock?.totals);
  if (!totals) return null;
  const count = name === 'cpuChanges' ? totals.cpuMoves : totals.socketMoves;
  const share = veiled ? 0 : count / Math.max(totals.acquisitions, 1);
  return (
    <p
      class="counter"
      data-testid="counter"
      data-count={veiled ? undefined : count}
      data-sections={totals.acquisitions}
    >
      <b>{veiled ? '?' : formatCount(count)}</b>{' '}
      <span>
        {count === 1 && !veiled ? COUNTERS[name].slice(0, -1) : COUNTERS[name]} in{' '}
        {plural(totals.acquisitions, 'section')}
      </span>
      <span class="meter" style={{ '--filled': `${100 * share}%` }} />
    </p>
  );
}
