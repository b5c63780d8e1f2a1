/** Ordo's uncertainty window on a line of clock values, with the latest stamps around it. */
import { scaleLinear } from 'd3-scale';
import type { JSX } from 'preact';
import type { StampsView } from '../../../core/protocol';
import { formatCount, formatDuration } from '../../../core/units';
import { toneOf } from '../cards';
import { addAside } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle, Arrow } from '../signs';
import { SMALLEST, textWidth } from '../text';

const HEIGHT = 96;
const WIDEST = 640;

type Window = NonNullable<StampsView['window']>;

/** Stamps wrap at 2^31. */
function distance(stamp: number, { around }: Window): number {
  return ((stamp - around) << 1) >> 1;
}

function labelsOf(
  draft: Draft,
  { recent }: StampsView,
  { around, other = 0, kind }: Window,
): [string, string] {
  const whose = (stamp: number, otherwise: string): string => {
    const drawn = recent.findLast((one) => one.stamp === stamp);
    return drawn ? nameOf(draft, drawn.thread) : otherwise;
  };
  switch (kind) {
    case 'awaited':
      return [`after ${formatCount(around)}`, ''];
    case 'unsure':
      return [`${whose(around, 'own')}: ${formatCount(around)}`, `a write: ${formatCount(other)}`];
    case 'misordered':
      return [`${whose(around, 'own')} drew second`, `${whose(other, 'another')} drew first`];
    case 'stamp':
      return [`${whose(around, 'own')}: ${formatCount(around)}`, ''];
  }
}

function Axis({
  draft,
  view,
  window,
}: {
  draft: Draft;
  view: StampsView;
  window: Window;
}): JSX.Element {
  const width = Math.min(draft.width - MARGIN - GUTTER, WIDEST);
  const boundary = view.boundaryNs ?? 0;
  const other = window.other === undefined ? null : distance(window.other, window);
  const reach = Math.max(
    2.4 * Math.max(boundary, view.measuredNs ?? 0),
    1.2 * Math.abs(other ?? 0),
    1,
  );
  const x = scaleLinear([-reach, reach], [0, width]);
  const [own, theirs] = labelsOf(draft, view, window);
  const inside = (at: number, text: string): number => {
    const half = textWidth(text, SMALLEST) / 2 + 4;
    return Math.min(Math.max(at, half), width - half);
  };
  const certainly = width > 460 ? 'certainly ' : '';
  const hasRoom = x(-boundary) > textWidth(`${certainly}earlier`, SMALLEST) + 8;
  return (
    <g class={`uncertainty ${window.kind}`}>
      <rect
        class="window"
        x={x(-boundary)}
        y={-16}
        width={Math.max(x(boundary) - x(-boundary), 1)}
        height={32}
        rx={4}
      />
      <path class="axis" d={`M0 0H${width}`} />
      {view.recent.map(({ thread, stamp }) => {
        const at = distance(stamp, window);
        return (
          Math.abs(at) <= reach && (
            <circle class={`drawn ${toneOf(draft, thread)}`} cx={x(at)} r={3.5} />
          )
        );
      })}
      {hasRoom && [
        <text class="aside start" y={-10}>
          {certainly}earlier
        </text>,
        <text class="aside end" x={width} y={-10}>
          {certainly}later
        </text>,
      ]}
      <path class="needle" d={`M${x(0)} -21V16`} />
      <text class="label" x={inside(x(0), own)} y={-30}>
        {own}
      </text>
      {other !== null && [
        <path class="needle other" d={`M${x(other)} -16V21`} />,
        <text class="label other" x={inside(x(other), theirs)} y={31}>
          {theirs}
        </text>,
      ]}
      {window.kind === 'awaited' && [
        <Arrow
          from={{ x: x(0), y: 23 }}
          to={{ x: Math.max(x(boundary), x(0) + 10), y: 23 }}
          tone="danger"
        />,
        <text class="label other" x={x(boundary / 2)} y={35}>
          waits it out
        </text>,
      ]}
    </g>
  );
}

export const uncertainty: Layer = {
  appears: ({ stamps }) => typeof stamps?.boundaryNs === 'number',
  needsNoLock: true,

  draw(draft) {
    const view = draft.lock.stamps;
    if (!view) return;
    const y = addBand(draft, 'uncertainty', HEIGHT) + HEIGHT / 2;
    addTitle(
      draft,
      y,
      'Uncertainty',
      `± ${formatDuration(view.boundaryNs ?? 0)}`,
      'no order inside it',
    );
    const { window } = view;
    if (!window)
      return addAside(draft, 'no-stamp', { x: GUTTER, y }, 'no stamp has been drawn yet');
    const body = <Axis draft={draft} view={view} window={window} />;
    draft.figures.push({
      key: 'window',
      x: GUTTER,
      y,
      data: { testid: 'window', kind: window.kind },
      body,
    });
  },
};
