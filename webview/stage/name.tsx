import type { JSX } from 'preact';
import { fitText, textWidth } from './text';

const SMALLEST = 10.5;

interface NameProps {
  text: string;
  size: number;
  width: number;
  smallest?: number;
  class?: string;
  x?: number;
  y?: number;
}

/** Text that first shrinks, and then loses its middle, to fit a width. */
export function Name({ text, size, width, smallest = SMALLEST, ...props }: NameProps): JSX.Element {
  const fontSize = Math.max(Math.min((size * (width - 2)) / textWidth(text, size), size), smallest);
  return (
    <text {...props} style={{ fontSize }}>
      {fitText(text, fontSize, width)}
    </text>
  );
}
