/** A readers-writer lock: the gate in front of its word, and its latest runs of readers and writers. */
import type { Phase, PhasesView } from '../../../core/protocol';
import { plural } from '../../../core/units';
import { seatWaiter } from '../line';
import { addAside } from '../remarks';
import { CARD_HEIGHT, GUTTER, MARGIN, type Draft, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';
import { textWidth } from '../text';

const HEIGHT = 70;
const PAD = 6;

function labelOf({ kind, sections }: Phase): string {
  return plural(sections, kind === 'read' ? 'reader' : 'writer');
}

function addGate(draft: Draft, { gate, writerWaiting }: PhasesView, y: number): number {
  const width = draft.cast.cardWidth + 2 * PAD;
  const height = CARD_HEIGHT + 2 * PAD;
  const at = { x: GUTTER + width / 2, y };
  draft.figures.push({
    key: 'gate',
    ...at,
    depth: 'ground',
    body: (
      <g class={writerWaiting === null ? 'booth' : 'booth closed'}>
        <rect x={-width / 2} y={-height / 2} width={width} height={height} rx={12} />
        {gate === null && <text class="aside">vacant</text>}
      </g>
    ),
  });
  if (gate !== null) seatWaiter(draft, 'at-gate', gate, at, 'has it');
  return GUTTER + width;
}

function addHistory(draft: Draft, recent: readonly Phase[], left: number, y: number): void {
  const widths = recent.map((phase) => textWidth(labelOf(phase), 11) + 16);
  let first = recent.length;
  for (let room = draft.width - MARGIN - left; first > 0 && widths[first - 1] <= room; first--) {
    room -= widths[first - 1] + 3;
  }
  let x = left;
  recent.slice(first).forEach((phase, i, shown) => {
    const width = widths[first + i];
    draft.figures.push({
      key: `phase:${i}:${phase.kind}`,
      x,
      y,
      data: { testid: 'phase', kind: phase.kind },
      body: (
        <g class={`phase ${phase.kind} ${i === shown.length - 1 ? 'latest' : ''}`}>
          <rect y={-12} width={width} height={24} rx={phase.kind === 'read' ? 12 : 3} />
          <text x={width / 2}>{labelOf(phase)}</text>
        </g>
      ),
    });
    x += width + 3;
  });
}

export const phases: Layer = {
  appears: (lock) => lock.phases !== undefined,
  spotlight: ({ phases: view }) => [view?.gate],
  marks: ({ crowd, queue }) =>
    [...crowd, ...(queue ?? [])].map(({ thread, read }) => ({
      thread,
      note: read ? 'reader' : 'writer',
    })),

  draw(draft) {
    const view = draft.lock.phases;
    if (!view) return;
    const y = addBand(draft, 'phases', HEIGHT) + HEIGHT / 2;
    const closed = view.writerWaiting !== null;
    addTitle(draft, y, 'Gate', closed ? 'shut to new readers' : 'one waiter at a time');
    const left = addGate(draft, view, y) + draft.cast.link;
    addAside(draft, 'phases', { x: left, y: y - 17 }, 'phases, latest last');
    addHistory(draft, view.recent, left, y + 8);
  },
};
