/** The lock itself: its word, and whoever is inside. In a narrow room it is a banner over the row. */
import type { JSX } from 'preact';
import type { LockView } from '../../../core/protocol';
import { formatCount } from '../../../core/units';
import { placeName } from '../../places';
import { seat, seatAll } from '../cards';
import { Name } from '../name';
import {
  BANNER,
  CARD_HEIGHT,
  GUTTER,
  MARGIN,
  nameOf,
  type Draft,
  type Layer,
  type Point,
} from '../scene';
import { phrasesFitting, Sign } from '../signs';
import { hasStructure } from '../structure';
import { fitText, SMALLEST, textWidth } from '../text';

const ROW = 80;
const ABOVE = 56;
const BELOW = 56;
const READERS_SHOWN = 3;
const FEW = 3;
/** What a banner keeps for its words. */
const WORDS = 130;
const FOOTNOTE = 166;
const SHACKLES = {
  closed: 'M-3.5 0v-3a3.5 3.5 0 0 1 7 0v3',
  open: 'M-3.5 0v-5a3.5 3.5 0 0 1 7 0',
};

/** The first that fits is shown. */
function captions(draft: Draft): string[] {
  if (draft.lock.waitsOnly) return ['holder unknown'];
  const { holder, readers, combining, passing } = draft.lock;
  const keeper = combining?.combiner ?? null;
  const of = (words: string, thread: number): string[] =>
    [words, words.split(' ').at(-1)].map((one) => `${one} ${nameOf(draft, thread)}`);
  if (!holder && keeper !== null) return of('kept by', keeper);
  const { event } = draft.frame;
  if (passing?.granted) return of('to', passing.to);
  if (!holder && (event?.ev === 'defer' || event?.ev === 'splice'))
    return [`${nameOf(draft, event.by)} hands over`, 'to a waiter'];
  if (passing) return ['to a waiter'];
  if (!holder) return [readers.length > 0 ? 'shared' : ''];
  // In an inner lock's batch, that lock's combiner has taken the section over.
  const inner = draft.frame.threads.find(
    ({ thread, runsOn }) =>
      runsOn.owner === holder.thread && thread !== holder.thread && thread !== holder.by,
  );
  if (inner) return of('now run by', inner.thread);
  if (holder.by !== holder.thread) return of('run by', holder.by);
  const { site } = holder;
  // A lesson has the code beside it, or does not speak of it.
  if (!site?.file || draft.cast.look.isLesson) return ['holder'];
  return [`at ${placeName(site)}`, placeName(site), `at line ${site.line}`];
}

/** What keeps the holder, if it is itself waiting, or else the word's other bits. */
function footnoteOf(draft: Draft, width: number): { text: string; tone: string } {
  const { lock, threads, brief } = draft;
  const awaited = threads.get(lock.holder?.thread ?? -1)?.waitsFor;
  if (awaited) {
    const name = fitText(
      awaited.name,
      SMALLEST,
      width - textWidth('waits for ', SMALLEST, 400),
      400,
    );
    return { text: `waits for ${name}`, tone: 'danger' };
  }
  const waiting = brief
    ? [`${formatCount(lock.crowd.length + (lock.queue?.length ?? 0))} waiting`]
    : [];
  const flags = [...waiting, ...lock.word.split(' · ').slice(1).reverse()];
  return { text: phrasesFitting(flags, ' · ', SMALLEST, width, 400), tone: '' };
}

function isTaken({ holder, readers, word, passing }: LockView): boolean {
  return holder !== null || readers.length > 0 || !!passing || word.startsWith('locked');
}

/** The padlock, and to its right the word. */
function State({ lock, x, y, width }: Point & { lock: LockView; width: number }): JSX.Element {
  const [state] = lock.word.split(' · ');
  const indent = lock.waitsOnly ? 0 : 20;
  const bit = lock.race?.bit;
  return (
    <g transform={`translate(${x} ${y})`}>
      <g class="padlock" visibility={lock.waitsOnly && 'hidden'} transform="translate(6 -1)">
        <path d={isTaken(lock) ? SHACKLES.closed : SHACKLES.open} />
        <rect x={-6} y={-1} width={12} height={9} rx={2} />
      </g>
      <Name class="word" x={indent} text={state} size={13} width={width - indent} />
      {bit !== undefined && (
        <g class="digit" data-testid="bit" transform="translate(88 0)">
          <rect x={-11} y={-11} width={22} height={22} rx={4} />
          <text>{bit}</text>
        </g>
      )}
    </g>
  );
}

function Vacancy({ draft, x }: { draft: Draft; x: number }): JSX.Element | null {
  const { cardWidth: width } = draft.cast;
  if (draft.lock.waitsOnly)
    return (
      <text class="unknown" x={x}>
        ?
      </text>
    );
  if (draft.lock.readers.length > 1) return null;
  return (
    <rect
      class="vacancy"
      x={x - width / 2}
      y={-CARD_HEIGHT / 2}
      width={width}
      height={CARD_HEIGHT}
      rx={9}
    />
  );
}

function Caption({ draft, width, ...props }: Point & { draft: Draft; width: number }): JSX.Element {
  const { holder, passing } = draft.lock;
  const all = captions(draft);
  const isRole = (holder !== null && holder.by !== holder.thread) || !!passing?.granted;
  const weight = isRole ? 600 : 400;
  const text = all.find((one) => textWidth(one, SMALLEST, weight) <= width) ?? all[all.length - 1];
  return (
    <text class={`aside ${isRole ? 'role' : ''} ${draft.narrow ? 'start' : ''}`} {...props}>
      {fitText(text, SMALLEST, width, weight)}
    </text>
  );
}

function addCase(
  draft: Draft,
  at: Point,
  width: number,
  inside: (width: number) => JSX.Element,
): void {
  draft.figures.push({
    key: 'lock',
    ...at,
    width,
    depth: 'ground',
    data: { testid: 'lock-word', word: draft.lock.word },
    body: (pose) => <g class={isTaken(draft.lock) ? 'lock taken' : 'lock'}>{inside(pose.width)}</g>,
  });
}

function seatsInside({ lock }: Draft, most: number): number {
  return Math.max(Math.min(lock.readers.length + (lock.holder ? 1 : 0), READERS_SHOWN, most), 1);
}

function drawBox(draft: Draft): Point[] {
  const { lock, cast } = draft;
  // Over a pen of one row there are no arcs.
  const isPlain =
    !lock.queue &&
    !hasStructure(lock) &&
    !lock.race &&
    (cast.members.length <= FEW || !!draft.frame.company);
  const y = isPlain ? ABOVE + 5 : ROW;
  const pitch = cast.cardWidth + 10;
  // A line of waiters keeps three places, and a pen two.
  const kept = lock.queue || hasStructure(lock) ? 3 * pitch + 124 : 1.5 * pitch + 90;
  const inside = seatsInside(
    draft,
    Math.max(Math.floor((draft.width - 2 * MARGIN - kept) / pitch), 2),
  );
  const width = Math.max(GUTTER - MARGIN - 18, inside * pitch + 10);
  const footnote = footnoteOf(draft, Math.max(width, FOOTNOTE));
  addCase(draft, { x: MARGIN, y }, width, (now) => (
    <>
      <rect class="case" y={-ABOVE} width={now} height={ABOVE + BELOW - 8} rx={12} />
      <State lock={lock} x={13} y={17 - ABOVE} width={width - 17} />
      <Vacancy draft={draft} x={now / 2} />
      <Caption draft={draft} x={now / 2} y={35} width={width - 6} />
      <text
        class={`aside ${footnote.tone}`}
        x={Math.max(now, textWidth(footnote.text, SMALLEST, 400) - 8) / 2}
        y={BELOW + 3}
      >
        {footnote.text}
      </text>
    </>
  ));
  draft.row = { x: MARGIN + width, y };
  draft.height = y + BELOW + (lock.shuffling ? 28 : isPlain ? 13 : 18);
  return Array.from({ length: inside }, (_, i) => ({
    x: MARGIN + width / 2 + (i - (inside - 1) / 2) * pitch,
    y,
  }));
}

/** What the row needs above and below its cards, for the arcs, brackets and tags of this lock. */
function clearanceOf({ lock, cast }: Draft): [above: number, below: number] {
  // A pen says itself what it needs.
  if (!lock.queue && !hasStructure(lock)) return [0, 0];
  const steals = lock.queue !== null && cast.overview.kinds.includes('steal');
  const leaps = !!lock.shuffling || steals || (!!lock.parking && !lock.combining);
  const above = leaps ? 58 : lock.combining ? 48 : lock.server ? 36 : 28;
  return [above, lock.shuffling ? 56 : lock.secondary || lock.race ? 36 : 30];
}

function drawBanner(draft: Draft): Point[] {
  const { lock, cast } = draft;
  const width = draft.width - MARGIN - GUTTER;
  const pitch = cast.cardWidth + 8;
  const inside = seatsInside(draft, Math.floor((width - WORDS) / pitch));
  const y = BANNER - 30;
  const x = inside * pitch + 14;
  const footnote = footnoteOf(draft, width - x - 4);
  addCase(draft, { x: GUTTER, y }, width, (now) => (
    <>
      <rect class="case" y={-31} width={now} height={61} rx={12} />
      <State lock={lock} x={x} y={footnote.text ? -16 : -10} width={width - x - 4} />
      <Vacancy draft={draft} x={8 + cast.cardWidth / 2} />
      <Caption draft={draft} x={x} y={footnote.text ? 3 : 12} width={width - x - 4} />
      <text class={`aside start ${footnote.tone}`} x={x} y={18}>
        {footnote.text}
      </text>
    </>
  ));
  const [above, below] = clearanceOf(draft);
  draft.row = { x: GUTTER, y: BANNER + above + CARD_HEIGHT / 2 };
  draft.height = draft.brief ? BANNER + 6 : BANNER + above + CARD_HEIGHT + below;
  return Array.from({ length: inside }, (_, i) => ({
    x: GUTTER + 8 + cast.cardWidth / 2 + i * pitch,
    y,
  }));
}

export const lockWord: Layer = {
  appears: () => true,
  spotlight: ({ holder }) => [holder?.thread, holder?.by],
  legend: ({ waitsOnly }) => (waitsOnly ? [] : [{ sign: <Sign name="holding" />, label: 'holds' }]),

  draw(draft) {
    const { holder, readers } = draft.lock;
    const places = (draft.narrow ? drawBanner : drawBox)(draft);
    const arc = holder && holder.by !== holder.thread && !draft.narrow ? 52 : 0;
    if (holder) seat(draft, holder.thread, places[0], 'holding', { arc });
    const reading = [...new Set(readers.map(({ thread }) => thread))].filter(
      (thread) => thread !== holder?.thread,
    );
    seatAll(draft, reading, holder && places.length > 1 ? places.slice(1) : places, 'reading');
  },
};
