import type { JSX } from 'preact';
import { fitText, LINE, SMALLEST, textWidth, type Weight } from './text';

interface TextProps {
  class?: string;
  x?: number;
  y?: number;
}

interface NameProps extends TextProps {
  text: string;
  size: number;
  width: number;
  weight?: Weight;
}

/** Text that first shrinks a little, and then loses its middle, to fit a width. */
export function Name({ text, size, width, weight, ...props }: NameProps): JSX.Element {
  const fitting = (size * (width - 1)) / textWidth(text, size, weight);
  const fontSize = Math.max(Math.min(fitting, size), SMALLEST);
  return (
    <text {...props} style={{ fontSize }}>
      {fitText(text, fontSize, width, weight)}
    </text>
  );
}

/** Lines that go down from `y`, as one label. */
export function Lines({
  lines,
  x = 0,
  y = 0,
  ...props
}: TextProps & { lines: readonly string[] }): JSX.Element {
  return (
    <text {...props} x={x} y={y}>
      {lines.map((line, i) => (
        <tspan x={x} y={y + i * LINE}>
          {i + 1 < lines.length ? `${line} ` : line}
        </tspan>
      ))}
    </text>
  );
}
