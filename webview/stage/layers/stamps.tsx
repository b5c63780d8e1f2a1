/** Where timestamps come from: one counter above all threads, or a clock above each. */
import type { Stamper, StampsView } from '../../../core/protocol';
import { formatCount, formatDuration, plural } from '../../../core/units';
import { cardKey, seat } from '../cards';
import type { SignName } from '../glyphs';
import { addLine, type Stop } from '../line';
import { addStrip } from '../remarks';
import { CARD_HEIGHT, GUTTER, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle, Arrow, Sign } from '../signs';

const HEIGHT = 124;
const SOURCE = 26;
const STATES: Readonly<Record<Stamper['state'], { note: string; sign?: SignName }>> = {
  idle: { note: '' },
  running: { note: 'running' },
  waiting: { note: 'waits', sign: 'spinning' },
  unsure: { note: 'unsure', sign: 'scan' },
  aborted: { note: 'aborted', sign: 'failed' },
  wrong: { note: 'wrong!', sign: 'failed' },
};

function addSource(
  draft: Draft,
  key: string,
  x: number,
  y: number,
  width: number,
  text: string,
  tone: string,
): void {
  draft.figures.push({
    key,
    x,
    y,
    data: { testid: key.split(':')[0] },
    body: (
      <g class={`booth pill ${tone}`}>
        <rect x={-width / 2} y={-SOURCE / 2} width={width} height={SOURCE} rx={7} />
        <text>{text}</text>
      </g>
    ),
  });
}

function addSources(draft: Draft, view: StampsView, stops: readonly Stop[], y: number): void {
  const { cardWidth } = draft.cast;
  const { event } = draft.frame;
  const draws = event?.ev === 'stamp' ? event.thread : undefined;
  if (view.boundaryNs === null) {
    const right = (stops.at(-1)?.x ?? GUTTER) + cardWidth / 2;
    const width = Math.max(right - GUTTER, 130);
    const value = Math.max(0, ...view.recent.map(({ stamp }) => stamp));
    addSource(
      draft,
      'counter',
      GUTTER + width / 2,
      y,
      width,
      `counter: ${formatCount(value)}`,
      draws === undefined ? '' : 'taken',
    );
  }
  for (const { key, x, y: below, thread } of stops) {
    const { stamp = null, state } = view.threads.find((one) => one.thread === thread) ?? {};
    if (view.boundaryNs !== null) {
      const text = thread === null ? 'clocks' : stamp === null ? 'clock' : formatCount(stamp);
      const tone = thread === draws ? 'taken' : state === 'waiting' ? 'closed awaited' : '';
      addSource(draft, `clock:${key}`, x, y, cardWidth, text, tone);
    }
    const [from, to] = [y + SOURCE / 2, below - CARD_HEIGHT / 2 - 3];
    const body =
      thread === draws ? (
        <Arrow from={{ x: 0, y: from }} to={{ x: 0, y: to }} tone="trail" />
      ) : (
        <path class="wire thin" d={`M0 ${from}V${to}`} />
      );
    draft.figures.push({ key: `tap:${key}`, x, y: 0, depth: 'line', body });
  }
}

export const stamps: Layer = {
  appears: (lock) => lock.stamps !== undefined,
  needsNoLock: true,
  notes: ['stamp 9,999'],
  marks: ({ stamps: view }) =>
    (view?.threads ?? []).map(({ thread, state, stamp }) =>
      state === 'running' && view?.boundaryNs === null && stamp !== null
        ? { thread, note: `stamp ${formatCount(stamp)}` }
        : { thread, ...STATES[state] },
    ),
  legend: [{ sign: <Sign name="failed" />, label: 'aborted' }],

  draw(draft) {
    const view = draft.lock.stamps;
    if (!view) return;
    const top = addBand(draft, 'stamps', HEIGHT);
    const [title, ...remarks] =
      view.boundaryNs === null
        ? ['Shared counter', 'one cache line for all']
        : ["Each core's clock", 'its last stamp, in ns'];
    addTitle(draft, top + 30, title, ...remarks);
    const threads = draft.cast.members
      .map(({ thread }) => thread)
      .filter((one) => draft.threads.has(one));
    const stops = addLine(draft, {
      name: 'stamper',
      threads,
      y: top + 92,
      put(thread, at) {
        seat(draft, thread, at, 'working', {
          data: { testid: 'stamper', name: nameOf(draft, thread) },
        });
        return cardKey(thread);
      },
    });
    addSources(draft, view, stops, top + 26);
  },
};

export const stampTotals: Layer = {
  appears: (lock, _overview, look) => lock.stamps !== undefined && !look.veiled,
  needsNoLock: true,
  folds: { title: 'So far', rank: 2 },

  draw(draft) {
    if (!draft.lock.stamps) return;
    const { totals, boundaryNs, measuredNs } = draft.lock.stamps;
    const aborts = plural(totals.uncertainAborts + totals.otherAborts, 'abort');
    const parts = [
      `${formatCount(totals.commits)} done`,
      ...(boundaryNs === null
        ? [aborts]
        : [
            plural(totals.waits, 'wait'),
            `${aborts}, ${formatCount(totals.uncertainAborts)} from uncertainty`,
          ]),
      ...(totals.wrong > 0 ? [plural(totals.wrong, 'wrong result')] : []),
      ...((boundaryNs ?? 0) < (measuredNs ?? 0)
        ? [`the boundary should be ${formatDuration(measuredNs ?? 0)}`]
        : []),
    ];
    addStrip(draft, 'stamp-totals', 'So far', parts.join(' · '));
  },
};
