/** What a chapter shows: one stage or two, or its text alone, and the code beside that. */
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { LessonBundle } from '../../core/protocol';
import { useSize } from '../hooks/use-size';
import type { Pair } from '../stage/stage';
import { ViewerContext } from '../viewer-context';
import { Code } from './code';
import { Pane } from './pane';
import { Prose } from './prose';
import { Recap } from './recap';
import type { Tour } from './tour';

/** What two stages need side by side, or else one above the other. Presenter mode needs half as much again. */
const FOR_TWO = { width: 720, height: 800 };

interface PanesProps {
  bundle: LessonBundle;
  tour: Tour;
  presenting: boolean;
  explore: (recording: number) => void;
}

export function Panes({ bundle, tour, presenting, explore }: PanesProps): JSX.Element {
  const { chapter } = tour;
  const box = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(box);
  const [opened, open] = useState<{ chapter: number; pane: number } | null>(null);
  const [scales, setScales] = useState([Infinity, Infinity]);
  const pairOf = (pane: number): Pair => ({
    scale: scales[1 - pane],
    tell: (own) => setScales((before) => (before[pane] === own ? before : before.with(pane, own))),
  });
  const need = presenting ? 1.5 : 1;
  const isAbreast = (width || innerWidth) >= FOR_TWO.width * need;
  const hasRoom = isAbreast || height >= FOR_TWO.height * need;
  const shown = opened?.chapter === tour.state.chapter ? opened.pane : chapter?.lead;
  const position = tour.path[tour.state.beat]?.[chapter?.lead ?? 0];
  return (
    <div ref={box} class={isAbreast ? 'panes' : 'panes stacked'}>
      {!chapter && <Recap tour={tour} />}
      {chapter?.panes.length === 0 && (
        <div class="recap slide" tabIndex={0} aria-live="polite">
          <h2>{chapter.title}</h2>
          <p data-testid="text">
            <Prose phrases={chapter.text} />
          </p>
        </div>
      )}
      {chapter?.panes.map(({ recording }, pane) => (
        <ViewerContext.Provider key={recording} value={tour.viewers[recording]}>
          <Pane
            label={bundle.recordings[recording].label}
            chapter={chapter}
            leads={pane === chapter.lead}
            veiled={tour.veiled}
            presenting={presenting}
            pair={hasRoom && chapter.panes.length === 2 ? pairOf(pane) : undefined}
            settled={tour.arrived}
            onOpen={
              hasRoom || pane === shown
                ? undefined
                : () => open({ chapter: tour.state.chapter, pane })
            }
            onExplore={() => explore(recording)}
          />
        </ViewerContext.Provider>
      ))}
      {chapter?.code && (
        <Code code={chapter.code} marks={chapter.code.marks[position] ?? []} tight={!isAbreast} />
      )}
    </div>
  );
}
