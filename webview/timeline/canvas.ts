import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import type { Size } from '../hooks/use-size';
import { watchTheme } from '../theme';

/** A canvas in CSS pixels, with the theme's colours at hand. */
export class Brush {
  private readonly style = getComputedStyle(document.body);
  private readonly fills = new Map<string, string | CanvasPattern>();

  constructor(
    readonly context: CanvasRenderingContext2D,
    readonly size: Size,
  ) {
    context.font = `11px ${this.style.fontFamily}`;
    context.textBaseline = 'middle';
  }

  /** Paints with a custom property of the theme from now on. */
  use(colour: string, hatched = false): CanvasRenderingContext2D {
    const key = `${colour}${hatched}`;
    let fill = this.fills.get(key);
    if (!fill) {
      const value = this.style.getPropertyValue(colour);
      fill = hatched ? this.hatch(value) : value;
      this.fills.set(key, fill);
    }
    this.context.fillStyle = this.context.strokeStyle = fill;
    return this.context;
  }

  private hatch(colour: string): string | CanvasPattern {
    const tile = new OffscreenCanvas(5, 5);
    const context = tile.getContext('2d');
    if (!context) return colour;
    context.fillStyle = context.strokeStyle = colour;
    context.lineWidth = 1.4;
    context.stroke(new Path2D('M-1 6 6-1M-1 1 1-1M4 6 6 4'));
    context.globalAlpha = 0.3;
    context.fillRect(0, 0, 5, 5);
    return this.context.createPattern(tile, 'repeat') ?? colour;
  }
}

/** Paints again when the size, the theme or one of `inputs` changes. */
export function useCanvas(
  ref: RefObject<HTMLCanvasElement>,
  size: Size,
  paint: (brush: Brush) => void,
  inputs: unknown[],
): void {
  const [theme, setTheme] = useState(0);
  useEffect(() => watchTheme(() => setTheme((count) => count + 1)), []);
  useLayoutEffect(() => {
    const canvas = ref.current;
    const context = canvas?.getContext('2d');
    if (!canvas || !context || size.width === 0) return;
    canvas.width = Math.round(size.width * devicePixelRatio);
    canvas.height = Math.round(size.height * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    paint(new Brush(context, size));
  }, [size.width, size.height, theme, ...inputs]);
}
