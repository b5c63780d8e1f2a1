/** Each thread's part of the lock time and of the combining time so far, against an equal part. */
import type { JSX } from 'preact';
import type { ShareView, ThreadRef } from '../../../core/protocol';
import { formatDuration, formatShare, plural } from '../../../core/units';
import { addAside } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';
import { textWidth } from '../text';

const HEIGHT = 84;
const TALLEST = 46;
/** How wide a column must be at all, and for a figure over a bar. */
const PITCH = { least: 10, figure: 34, most: 90 };
const SERIES = [
  { field: 'lockNs', tone: 'hold', label: 'lock time' },
  { field: 'combiningNs', tone: 'role', label: 'combining time' },
] as const;

/** One thread, or in a crowd a few neighbours. */
interface Column {
  name: string;
  tip: string;
  /** For each series, the mean share of its threads. */
  shares: number[];
}

function sum(views: readonly (ShareView | undefined)[], field: keyof ShareView): number {
  return views.reduce((total, view) => total + (view?.[field] ?? 0), 0);
}

function columnsOf({ lock }: Draft, members: readonly ThreadRef[], each: number): Column[] {
  const all = lock.shares ?? [];
  const byThread = new Map(all.map((share) => [share.thread, share]));
  const series = SERIES.slice(0, lock.combining ? 2 : 1);
  const totals = series.map(({ field }) => sum(all, field) || 1);
  return Array.from({ length: Math.ceil(members.length / each) }, (_, i) => {
    const group = members.slice(i * each, (i + 1) * each);
    const views = group.map(({ thread }) => byThread.get(thread));
    const name = group[0].name + (group.length > 1 ? ` to ${group[group.length - 1].name}` : '');
    const times = series.map(({ field, label }) => `${label} ${formatDuration(sum(views, field))}`);
    return {
      name,
      tip: [name, plural(sum(views, 'sections'), 'section'), ...times].join(' · '),
      shares: series.map(({ field }, s) => sum(views, field) / totals[s] / group.length),
    };
  });
}

function addKey(draft: Draft, base: number): void {
  const entries = [
    ...SERIES.slice(0, draft.lock.combining ? 2 : 1).map(({ tone, label }) => ({
      label,
      sign: <rect class={`quantity ${tone}`} y={-4} width={12} height={8} />,
    })),
    { label: 'an equal share', sign: <path class="wire thin" d="M0 0H12" /> },
  ];
  if (draft.narrow) {
    const both = draft.lock.combining ? 'lock time, combining time' : 'lock time';
    return addTitle(draft, base, 'Shares so far', both, 'dashed: equal');
  }
  const y = base - 14 - entries.length * 9;
  addTitle(draft, y, 'Shares so far');
  const body = entries.map(({ sign, label }, i) => (
    <g transform={`translate(0 ${16 + i * 13})`}>
      {sign}
      <text class="aside start" x={17}>
        {label}
      </text>
    </g>
  ));
  draft.figures.push({ key: 'shares:key', x: MARGIN, y, body });
}

/** A bar that outgrows `top` is drawn broken. */
function barsOf({ shares }: Column, pitch: number, top: number, equal: number): JSX.Element[] {
  const width = Math.min((pitch * 0.86) / shares.length, PITCH.figure);
  return shares.map((share, s) => {
    const height = TALLEST * Math.min(share / top, 1);
    // A figure that would lie on the line of the equal share stands on it.
    const line = (TALLEST * equal) / top;
    const foot = height < line && line - height < 13 ? line : height;
    const x = (s - shares.length / 2) * width;
    return (
      <>
        <rect
          class={`quantity ${SERIES[s].tone}`}
          x={x}
          y={-height}
          width={width * 0.92}
          height={height}
        />
        {share > top && <path class="break" d={`M${x} ${14 - height}l${width} -5`} />}
        {share > 0 && (width >= PITCH.figure || (s === 0 && pitch > PITCH.figure)) && (
          <text class="note backed" x={x + width * 0.46} y={-foot - 7}>
            {share < 0.005 ? '<1%' : `${Math.round(share * 100)}%`}
          </text>
        )}
      </>
    );
  });
}

export const shares: Layer = {
  appears: (lock) => lock.shares !== undefined,
  speaks: ({ cast }) => !cast.look.veiled,
  folds: { title: 'Shares', rank: 4 },

  draw(draft) {
    const members = draft.cast.members.filter(({ thread }) => thread !== draft.lock.server?.thread);
    const base = addBand(draft, 'shares', HEIGHT) + HEIGHT - 20;
    addKey(draft, base);
    if (members.length === 0) return;

    const room = draft.width - MARGIN - GUTTER;
    const each = Math.ceil(members.length / Math.floor(room / PITCH.least));
    const columns = columnsOf(draft, members, each);
    const pitch = Math.min(room / columns.length, PITCH.most);
    // The scale suits the lock time.
    const equal = 1 / members.length;
    const top = Math.max(...columns.map((column) => column.shares[0]), Math.min(1.6 * equal, 1));
    const isNamed =
      each === 1 &&
      members.every(({ thread }) => textWidth(nameOf(draft, thread), 12, 400) < pitch - 2);
    columns.forEach((column, i) => {
      const { name, tip } = column;
      draft.figures.push({
        key: `share:${i}`,
        x: GUTTER + (i + 0.5) * pitch,
        y: base,
        data: { testid: 'share', name, share: column.shares[0].toFixed(3) },
        body: [
          <title>{tip}</title>,
          barsOf(column, pitch, top, equal),
          isNamed && <text y={11}>{nameOf(draft, members[i].thread)}</text>,
        ],
      });
    });
    const width = pitch * columns.length;
    const how = each > 1 ? `each bar the mean of ${each}` : 'by name';
    draft.figures.push({
      key: 'shares:axes',
      x: GUTTER,
      y: base,
      depth: 'ground',
      body: [
        <path class="branch" d={`M0 0H${width}`} />,
        <path class="wire thin" d={`M0 ${(-TALLEST * equal) / top}H${width}`} />,
      ],
    });
    const scale = `${plural(members.length, 'thread')}, ${how}; a full bar is ${formatShare(top)}`;
    if (!isNamed) addAside(draft, 'shares:scale', { x: GUTTER, y: base + 11 }, scale);
  },
};
