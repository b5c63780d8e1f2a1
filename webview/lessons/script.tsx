/** What a lesson says at this point, its question, and the buttons that lead on. */
import type { JSX } from 'preact';
import type { StagedQuestion } from '../../core/protocol';
import { Icon, IconButton } from '../controls/button';
import { Prose } from './prose';
import type { Tour } from './tour';

export function Script({ tour }: { tour: Tour }): JSX.Element {
  const { chapter, arrived, path, lesson } = tour;
  const { chapter: index, revealed, beat, playing } = tour.state;
  const question = chapter?.question;
  const title = lesson.chapters.at(index)?.title ?? 'The end';
  const onward = !arrived ? 'Skip' : question && !revealed ? 'Show me' : 'Next';
  return (
    <section
      class="script"
      aria-label="Lesson"
      data-testid="script"
      data-stop={`${index + 1}${revealed ? 'a' : ''}`}
      data-arrived={arrived}
      style={{ '--played': `${arrived ? 100 : (100 * beat) / (path.length - 1)}%` }}
    >
      <div class="words" aria-live="polite" tabIndex={0}>
        <h2>{title}</h2>
        {!chapter && <p>{index < lesson.chapters.length ? 'Next goes on.' : lesson.summary}</p>}
        {chapter && !arrived && (
          <p class="muted">{revealed ? 'The trace plays on…' : 'Watch the stage…'}</p>
        )}
        {chapter && arrived && (
          <p data-testid="text">
            {question && revealed && (
              <Verdict question={question} guess={tour.state.guesses[index]} />
            )}
            <Prose phrases={question && revealed ? question.explain : chapter.text} />
          </p>
        )}
      </div>
      {question && (arrived || revealed) && <Question tour={tour} question={question} />}
      <div class="onward">
        <IconButton icon="arrow-left" label="Back" keys="←" onClick={() => tour.back()} />
        <IconButton
          icon={playing ? 'debug-pause' : arrived ? 'debug-restart' : 'play'}
          label={playing ? 'Pause' : arrived ? 'Play this part again' : 'Play'}
          keys={arrived ? 'R' : 'Space'}
          onClick={() => (arrived ? tour.replay() : tour.toggle())}
        />
        <button
          type="button"
          class="action"
          onClick={() => (index < lesson.chapters.length ? tour.next() : tour.open(0))}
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

function Question({ tour, question }: { tour: Tour; question: StagedQuestion }): JSX.Element {
  const { chapter, revealed, guesses } = tour.state;
  const markOf = (choice: number): string => {
    if (!revealed) return '';
    if (tour.arrived && choice === question.answer) return 'right';
    if (choice !== guesses[chapter]) return '';
    return tour.arrived ? 'wrong' : 'chosen';
  };
  return (
    <div class="question" role="group" aria-labelledby="ask" data-testid="question">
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
              aria-keyshortcuts={String(i + 1)}
              aria-disabled={revealed}
              onClick={() => tour.guess(i)}
            >
              {judged ? (
                <Icon name={mark === 'right' ? 'check' : 'close'} />
              ) : (
                <kbd aria-hidden="true">{i + 1}</kbd>
              )}
              {choice}
            </button>
          );
        })}
      </div>
    </div>
  );
}
