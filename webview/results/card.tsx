import type { ComponentChildren, JSX } from 'preact';
import type { Metric } from '../../core/protocol';

interface CardProps extends Pick<Metric, 'title' | 'meaning' | 'better'> {
  id: string;
  /** A control, at the end of the heading. */
  aside?: ComponentChildren;
  children: ComponentChildren;
}

/** One chart, under what it shows and which way is better. */
export function Card({ id, title, meaning, better, aside, children }: CardProps): JSX.Element {
  return (
    <figure class="chart" data-testid={`chart-${id}`}>
      <figcaption>
        <h3>{title}</h3>
        {better && (
          <span class="muted better">
            {better === 'higher' ? '↑' : '↓'} {better} is better
          </span>
        )}
        {aside}
        <p class="muted">{meaning}</p>
      </figcaption>
      {children}
    </figure>
  );
}
