import type { JSX } from 'preact';
import type { Tour } from './tour';

export function ChapterBar({ tour }: { tour: Tour }): JSX.Element {
  return (
    <nav class="chapters" aria-label="Chapters">
      {tour.lesson.chapters.map((chapter, i) => {
        const missing = 'missing' in chapter;
        const label = `${i + 1}. ${chapter.title}${missing ? ' (not in this run)' : ''}`;
        return (
          <button
            type="button"
            class={missing ? 'missing' : i < tour.state.chapter ? 'past' : ''}
            title={label}
            aria-label={label}
            aria-current={i === tour.state.chapter ? 'step' : undefined}
            onClick={() => tour.open(i)}
          >
            {i + 1}
          </button>
        );
      })}
    </nav>
  );
}
