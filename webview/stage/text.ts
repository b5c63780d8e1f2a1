/** SVG neither wraps nor clips text, so the stage measures it first. */
const ruler = new OffscreenCanvas(1, 1).getContext('2d');
let family: string | undefined;

/** Measured in bold, so that it is enough for any weight. */
export function textWidth(text: string, size: number): number {
  if (!ruler) return text.length * size * 0.6;
  family ??= getComputedStyle(document.body).fontFamily;
  ruler.font = `600 ${size}px ${family}`;
  return ruler.measureText(text).width;
}

const LONGEST = 120;

/** Cuts out the middle, since the names of a program's threads tend to differ at their ends. */
export function fitText(text: string, size: number, width: number): string {
  if (text.length <= LONGEST && textWidth(text, size) <= width) return text;
  const letters = [...text];
  for (let kept = Math.min(letters.length - 1, LONGEST); kept > 1; kept--) {
    const end = Math.ceil(kept * 0.6);
    const short = `${letters.slice(0, kept - end).join('')}…${letters.slice(-end).join('')}`;
    if (textWidth(short, size) <= width) return short;
  }
  return '…';
}
