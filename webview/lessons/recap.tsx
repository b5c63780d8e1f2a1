/** What stands in for a stage: why a chapter has none, or at the end the questions once more. */
import type { JSX } from 'preact';
import { Icon } from '../controls/button';
import { Prose } from './prose';
import type { Tour } from './tour';

export function Recap({ tour }: { tour: Tour }): JSX.Element {
  const { chapters, title } = tour.lesson;
  const { chapter: index, guesses } = tour.state;
  const current = chapters.at(index);
  if (current && 'missing' in current) {
    return (
      <div class="recap" data-testid="missing" tabIndex={0}>
        <h2>This run has no such moment</h2>
        <p>
          Nothing in the recording fits this chapter. Correct the lesson, or record again, perhaps
          with more threads or the lesson's own settings.
        </p>
        <p class="why">In {current.missing}</p>
      </div>
    );
  }
  return (
    <div class="recap" data-testid="recap" tabIndex={0}>
      <h2>{title}</h2>
      <ol>
        {chapters.map((chapter, i) => {
          const question = 'path' in chapter ? chapter.question : undefined;
          const guess = guesses[i];
          const right = guess === question?.answer;
          return (
            <li>
              {chapter.title}
              {'missing' in chapter && <span class="muted"> (not in this run)</span>}
              {question && (
                <p class="muted">
                  <Prose phrases={question.ask} /> <b>{question.choices[question.answer]}</b>{' '}
                  {guess !== undefined && (
                    <span class={right ? 'right' : 'wrong'}>
                      <Icon name={right ? 'check' : 'close'} />{' '}
                      {right ? 'as predicted' : `predicted: ${question.choices[guess]}`}
                    </span>
                  )}
                </p>
              )}
            </li>
          );
        })}
      </ol>
    </div>
  );
}
