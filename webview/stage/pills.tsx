/** A row of labelled boxes for what is no thread: a socket's node, a count, a field of a word. */
import { addLinks } from './line';
import { GUTTER, MARGIN, type Draft } from './scene';
import { addBand, addTitle } from './signs';
import { SMALLEST, textWidth } from './text';

export interface Pill {
  key: string;
  text: string;
  /** Classes of a booth, such as a socket's tone. */
  tone: string;
}

const HEIGHT = 26;
const PADDING = 16;
/** The room for "+99". */
const MORE = 30;

interface Row {
  /** Also the pills' test id. */
  name: string;
  pills: readonly Pill[];
  y: number;
  /** Each points to the next. */
  linked?: boolean;
}

/** Those that do not fit are counted. */
export function addPills(draft: Draft, { name, pills, y, linked }: Row): void {
  const keys: { key: string }[] = [];
  let x = GUTTER;
  for (const [i, { key, text, tone }] of pills.entries()) {
    const width = textWidth(text, SMALLEST) + PADDING;
    if (x + width + (i < pills.length - 1 ? MORE : 0) > draft.width - MARGIN) {
      const body = <text class="aside start">+{pills.length - i}</text>;
      draft.figures.push({
        key: `${name}:more`,
        x: Math.min(x, draft.width - MARGIN - MORE + 6),
        y,
        body,
      });
      break;
    }
    keys.push({ key: `${name}:${key}` });
    draft.figures.push({
      key: `${name}:${key}`,
      x: x + width / 2,
      y,
      width,
      data: { testid: name },
      body: (
        <g class={`booth pill ${tone}`}>
          <rect x={-width / 2} y={-HEIGHT / 2} width={width} height={HEIGHT} rx={7} />
          <text>{text}</text>
        </g>
      ),
    });
    x += width + (linked ? draft.cast.link : 6);
  }
  if (linked) addLinks(draft, keys);
}

/** Opens a band for one row of pills, and returns its middle. */
export function addPillBand(draft: Draft, key: string, title: string, remark: string): number {
  const height = draft.narrow ? 36 : 44;
  const y = addBand(draft, key, height) + height / 2;
  addTitle(draft, y, title, remark);
  return y;
}

/** The same for one row of cards. */
export function addCardBand(
  draft: Draft,
  key: string,
  title: string,
  ...remarks: string[]
): number {
  const height = draft.narrow ? 60 : 68;
  const y = addBand(draft, key, height) + height / 2;
  addTitle(draft, y, title, ...remarks);
  return y;
}
