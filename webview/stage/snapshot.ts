/** The stages in sight as one picture that needs no style sheet, with their captions and labels. */
import { wrapText } from './text';

const SVG = 'http://www.w3.org/2000/svg';
const PNG_WIDTH = 2400;
const [PAD, LINE] = [16, 22];
const PAINTS = ['fill', 'stroke'];
const SHAPE_STYLES = [
  'fill-opacity',
  'stroke-opacity',
  'stroke-width',
  'stroke-dasharray',
  'stroke-linecap',
  'stroke-linejoin',
  'paint-order',
  'opacity',
  'visibility',
];
const TEXT_STYLES = ['font-size', 'font-weight', 'font-style', 'text-anchor'];

/** Resolves to a data: address. */
export async function snapshot(format: 'svg' | 'png'): Promise<string> {
  const picture = compose([...document.querySelectorAll('.theatre')]);
  const bytes = new TextEncoder().encode(new XMLSerializer().serializeToString(picture));
  const text = Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
  const address = `data:image/svg+xml;base64,${btoa(text)}`;
  if (format === 'svg') return address;

  const image = Object.assign(new Image(), { src: address });
  await image.decode();
  const size = { width: PNG_WIDTH, height: Math.round((PNG_WIDTH * image.height) / image.width) };
  const canvas = Object.assign(document.createElement('canvas'), size);
  canvas.getContext('2d')?.drawImage(image, 0, 0, size.width, size.height);
  return canvas.toDataURL('image/png');
}

function element(tag: string, attributes: Record<string, string | number>): Element {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  return made;
}

function compose(theatres: readonly Element[]): Element {
  const page = getComputedStyle(document.body);
  const parts: Element[] = [];
  let [left, height] = [PAD, 0];
  for (const theatre of theatres) {
    const source = theatre.querySelector<SVGSVGElement>('.floor > svg');
    if (!source) continue;
    const { x, width, height: tall } = source.viewBox.baseVal;
    const group = element('g', { transform: `translate(${left - x} ${PAD})` });
    group.append(...Array.from(source.children, frozen).flat());
    const texts = (selector: string, within: ParentNode = theatre): string[] =>
      Array.from(within.querySelectorAll<HTMLElement>(selector), ({ innerText }) =>
        innerText.replace(/\s+/g, ' ').trim(),
      );
    const badged = theatre.querySelector('.badges') ? theatre : document;
    const labels = [...texts('.pane-head h2, .counter'), ...texts('.badges > .badge', badged)];
    const lines = [texts('.caption p').join(' '), labels.join(' · ')].flatMap((text, i) =>
      wrapText(text, 15, width).map((line) => ({ line, size: i === 0 ? 15 : 12 })),
    );
    lines.forEach(({ line, size }, i) => {
      const at = { x: x + width / 2, y: tall + (i + 1) * LINE, 'text-anchor': 'middle' };
      const text = element('text', { ...at, 'font-size': size, fill: plainColour(page.color) });
      text.textContent = legal(line);
      group.append(text);
    });
    parts.push(group);
    left += Math.ceil(width) + PAD;
    height = Math.max(height, Math.ceil(tall) + lines.length * LINE + 2 * PAD);
  }
  if (parts.length === 0) throw new Error('There is no stage to save.');
  const size = { width: left, height };
  const viewBox = `0 0 ${left} ${height}`;
  const picture = element('svg', { ...size, viewBox, 'font-family': page.fontFamily });
  picture.append(element('rect', { ...size, fill: plainColour(page.backgroundColor) }), ...parts);
  return picture;
}

/** A name may hold control characters, and XML may not. */
function legal(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

/** A copy that has its computed styles as attributes. */
function frozen(source: Node): Node[] {
  if (!(source instanceof Element)) return [new Text(legal(source.textContent ?? ''))];
  const style = getComputedStyle(source);
  if (source.tagName === 'title' || style.display === 'none') return [];
  const copy = source.cloneNode() as Element;
  for (const name of copy.getAttributeNames()) {
    if (/^(class|style|data-.*)$/.test(name)) copy.removeAttribute(name);
  }
  const isText = source instanceof SVGTextContentElement;
  for (const name of source.tagName === 'g' ? ['opacity'] : [...PAINTS, ...SHAPE_STYLES]) {
    const value = style.getPropertyValue(name);
    copy.setAttribute(name, PAINTS.includes(name) ? plainColour(value) : value);
  }
  for (const name of isText ? TEXT_STYLES : [])
    copy.setAttribute(name, style.getPropertyValue(name));
  // Slide programs know no dominant-baseline.
  if (isText) {
    copy.setAttribute(
      'y',
      String(Number(copy.getAttribute('y')) + parseFloat(style.fontSize) * 0.35),
    );
  }
  copy.append(...Array.from(source.childNodes, frozen).flat());
  return [copy];
}

/** A mixed colour computes to `color(srgb …)`, which only browsers read. */
function plainColour(colour: string): string {
  const [, red, green, blue, alpha] =
    /^color\(srgb (\S+) (\S+) ([^\s)]+)(?: \/ ([^\s)]+))?\)$/.exec(colour) ?? [];
  if (red === undefined) return colour;
  const parts = [red, green, blue].map((part) => Math.round(Number(part) * 255)).join(', ');
  return alpha === undefined ? `rgb(${parts})` : `rgba(${parts}, ${alpha})`;
}
