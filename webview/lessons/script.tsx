/** What a lesson says at this point, its question, and the buttons that lead on. */
import type { JSX } from 'preact';
import type { StagedQuestion } from '../../core/protocol';
import { Icon, IconButton } from '../controls/button';
import { keysOf } from './keys';
import { Prose } from './prose';
import type { Tour } from './tour';

export function Script({ tour }: { tour: Tour }): JSX.Element {
  const { chapter, arrived, path, lesson } = tour;
  const { chapter: index, revealed, beat, playing } = tour.state;
  const question = chapter?.question;
  const title = lesson.chapters.at(index)?.title ?? 'The end';
  const isSlide = chapter?.panes.length === 0;
  const onward = !arrived ? 'Skip' : question && !revealed ? 'Show me' : 'Next';
  return (
    <section
      class={isSlide ? 'script bare' : 'script'}
      aria-label="Lesson"
      data-testid="script"
      data-stop={`${index + 1}${revealed ? 'a' : ''}`}
      data-arrived={arrived}
      style={{ '--played': `${arrived ? 100 : (100 * beat) / (path.length - 1)}%` }}
    >
      <div class="words" aria-live="polite" tabIndex={isSlide ? undefined : 0}>
        {!isSlide && <h2>{title}</h2>}
        {!chapter && <p>{index < lesson.chapters.length ? 'Next goes on.' : lesson.summary}</p>}
        {chapter && !arrived && (
          <p class="muted meanwhile">{revealed ? 'The trace plays on…' : 'Watch the stage…'}</p>
        )}
        {chapter && !isSlide && (
          // Until it is due the text keeps its room, so that the stage keeps its size.
          <p data-testid={arrived ? 'text' : undefined} class={arrived ? '' : 'not-yet'}>
            {question && revealed && (
              <Verdict question={question} guess={tour.state.guesses[index]} />
            )}
            <Prose phrases={question && revealed ? question.explain : chapter.text} />
          </p>
        )}
      </div>
      {question && <Question tour={tour} question={question} isDue={arrived || revealed} />}
      <div class="onward">
        <IconButton icon="arrow-left" label="Back" keys="←" onClick={() => tour.back()} />
        <IconButton
          icon={playing ? 'debug-pause' : arrived ? 'debug-restart' : 'play'}
          label={playing ? 'Pause' : arrived ? 'Play this part again' : 'Play'}
          keys={arrived ? 'R' : 'Space'}
          disabled={path.length < 2}
          onClick={() => (arrived ? tour.replay() : tour.toggle())}
        />
        <button
          type="button"
          class="action"
          onClick={() => (index < lesson.chapters.length ? tour.next() : tour.startAgain())}
        >
          {index < lesson.chapters.length ? onward : 'Start again'}
        </button>
      </div>
    </section>
  );
}

function Verdict({
  question,
  guess,
}: {
  question: StagedQuestion;
  guess?: number;
}): JSX.Element | null {
  if (guess === undefined) return null;
  const right = guess === question.answer;
  return <strong class={right ? 'right' : 'wrong'}>{right ? 'Right. ' : 'Not this time. '}</strong>;
}

function Question({
  tour,
  question,
  isDue,
}: {
  tour: Tour;
  question: StagedQuestion;
  isDue: boolean;
}): JSX.Element {
  const { chapter, revealed, guesses } = tour.state;
  const keys = keysOf(question.choices);
  const markOf = (choice: number): string => {
    if (!revealed) return '';
    if (tour.arrived && choice === question.answer) return 'right';
    if (choice !== guesses[chapter]) return '';
    return tour.arrived ? 'wrong' : 'chosen';
  };
  return (
    <div
      class={isDue ? 'question' : 'question not-yet'}
      role="group"
      aria-labelledby="ask"
      data-testid={isDue ? 'question' : undefined}
    >
      <p id="ask" aria-live="polite">
        <Prose phrases={question.ask} />
      </p>
      <div class="choices">
        {question.choices.map((choice, i) => {
          const mark = markOf(i);
          const judged = mark === 'right' || mark === 'wrong';
          return (
            <button
              type="button"
              class={mark}
              aria-label={judged ? `${choice}: ${mark}` : undefined}
              aria-keyshortcuts={keys[i]}
              aria-disabled={revealed}
              onClick={() => tour.guess(i)}
            >
              {judged ? (
                <Icon name={mark === 'right' ? 'check' : 'close'} />
              ) : (
                keys[i] !== choice && <kbd aria-hidden="true">{keys[i]}</kbd>
              )}
              {choice}
            </button>
          );
        })}
      </div>
    </div>
  );
}
