/** Each thread's part of the lock time and of the combining time so far, against an equal part. */
import type { JSX } from 'preact';
import { formatDuration, formatShare, plural } from '../../../core/units';
import { Name } from '../name';
import { GUTTER, MARGIN, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';

const HEIGHT = 84;
const TALLEST = 44;
/** How wide a thread's column must be for its name, and for figures over both bars. */
const PITCH = { named: 30, figures: 54, most: 80 };

function swatch(tone: string): JSX.Element {
  return <rect class={`swatch ${tone}`} x={-4} y={-7} width={8} height={14} rx={2} />;
}

export const shares: Layer = {
  appears: (lock) => lock.shares !== undefined,
  legend: ({ combining }) => [
    { sign: swatch('hold'), label: 'lock time' },
    ...(combining ? [{ sign: swatch('role'), label: 'combining time' }] : []),
  ],

  draw(draft) {
    const { lock, cast } = draft;
    const all = lock.shares ?? [];
    const members = cast.members.filter(({ thread }) => thread !== lock.server?.thread);
    const base = addBand(draft, 'shares', HEIGHT) + HEIGHT - 21;
    const what = lock.combining ? 'lock and combining time' : 'of the lock time';
    addTitle(draft, base - 20, 'Shares so far', what, 'dashes: an equal share');
    if (members.length === 0) return;

    const byThread = new Map(all.map((share) => [share.thread, share]));
    const series = (
      lock.combining ? (['lockNs', 'combiningNs'] as const) : (['lockNs'] as const)
    ).map((field) => {
      const total = all.reduce((sum, share) => sum + share[field], 0) || 1;
      return members.map(({ thread }) => (byThread.get(thread)?.[field] ?? 0) / total);
    });
    // The scale suits the lock time. A combining bar that outgrows it is drawn broken.
    const top = Math.max(...series[0], Math.min(1.6 / members.length, 1));
    const pitch = Math.min((draft.width - MARGIN - GUTTER) / members.length, PITCH.most);
    const bar = Math.min((pitch * 0.86) / series.length, 27);
    const figures = pitch >= (PITCH.figures / 2) * series.length + 6;

    members.forEach(({ thread, name }, i) => {
      const { sections = 0, lockNs = 0, combiningNs = 0 } = byThread.get(thread) ?? {};
      const combined = lock.combining ? `, combined for ${formatDuration(combiningNs)}` : '';
      const bars = series.map((values, s) => {
        const height = TALLEST * Math.min(values[i] / top, 1);
        const x = (s - series.length / 2) * bar;
        return [
          <rect
            class={`swatch ${s ? 'role' : 'hold'}`}
            x={x}
            y={-height}
            width={bar * 0.92}
            height={height}
          />,
          values[i] > top && <path class="break" d={`M${x} ${14 - height}l${bar} -5`} />,
          figures && values[i] > 0 && (
            <text class="note backed" x={x + bar * 0.46} y={-height - 7}>
              {values[i] < 0.005 ? '<1%' : `${Math.round(values[i] * 100)}%`}
            </text>
          ),
        ];
      });
      draft.figures.push({
        key: `share:${thread}`,
        x: GUTTER + (i + 0.5) * pitch,
        y: base,
        data: { testid: 'share', name, share: series[0][i].toFixed(3) },
        body: [
          <title>{`${name}: ${formatDuration(lockNs)} in ${plural(sections, 'section')}${combined}`}</title>,
          bars,
          pitch >= PITCH.named && <Name y={11} text={name} size={11} width={pitch - 2} />,
        ],
      });
    });
    const width = pitch * members.length;
    draft.figures.push({
      key: 'shares:axes',
      x: GUTTER,
      y: base,
      depth: 'ground',
      body: [
        <path class="branch" d={`M0 0H${width}`} />,
        <path class="wire thin" d={`M0 ${-TALLEST / members.length / top}H${width}`} />,
        pitch < PITCH.named && (
          <text class="aside" x={width / 2} y={11}>
            {plural(members.length, 'thread')}, by name; a full bar is {formatShare(top)}
          </text>
        ),
      ],
    });
  },
};
