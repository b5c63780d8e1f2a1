/** SVG neither wraps nor clips text, so the stage measures it first. */
const ruler = new OffscreenCanvas(1, 1).getContext('2d');
let family: string | undefined;

/** No label is smaller than this, and the stage is never scaled down. */
export const SMALLEST = 11;
/** Makes it 16 pixels, for the back row. */
export const PRESENTER_SCALE = 1.46;
export const LINE = 14;

export type Weight = 400 | 600;

/** Bold is enough for any weight. */
export function textWidth(text: string, size: number, weight: Weight = 600): number {
  if (!ruler) return text.length * size * 0.6;
  family ??= getComputedStyle(document.body).fontFamily;
  // Small sizes are measured with hinting, and the stage draws without.
  ruler.font = `${weight} 100px ${family}`;
  return (ruler.measureText(text).width * size) / 100;
}

const LONGEST = 120;

/** Cuts out the middle, since the names of a program's threads and locks tend to differ at their ends. */
export function fitText(text: string, size: number, width: number, weight?: Weight): string {
  if (text.length <= LONGEST && textWidth(text, size, weight) <= width) return text;
  const letters = [...text];
  const keeping = (kept: number): string => {
    const end = Math.ceil(kept * 0.6);
    return `${letters.slice(0, kept - end).join('')}…${letters.slice(letters.length - end).join('')}`;
  };
  let [low, high] = [0, Math.min(letters.length - 1, LONGEST)];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (textWidth(keeping(middle), size, weight) <= width) low = middle;
    else high = middle - 1;
  }
  return keeping(low);
}

/** Breaks at spaces. Only a word that is wider than a line is shortened. */
export function wrapText(text: string, size: number, width: number, weight?: Weight): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ').filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && textWidth(longer, size, weight) <= width)
      lines[lines.length - 1] = longer;
    else lines.push(fitText(word, size, width, weight));
  }
  return lines;
}
