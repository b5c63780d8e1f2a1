/** BRAVO's table of visible readers, and whether readers may use it. */
import type { BiasView } from '../../../core/protocol';
import { formatCount, formatDuration } from '../../../core/units';
import { addLine, seatWaiter, standIn } from '../line';
import { addCardBand } from '../pills';
import { addAside, addStrip } from '../remarks';
import { GUTTER, nameOf, type Draft, type Layer } from '../scene';

function stateOf(draft: Draft, { state, revoker, awaited, inhibited }: BiasView): string {
  if (state === 'on') return 'on: readers use the table';
  if (revoker !== null) {
    const does = awaited === null ? 'scans the table' : `waits for slot ${awaited}`;
    return `revoked: ${nameOf(draft, revoker)} ${does}`;
  }
  const left = (inhibited?.until ?? 0) - draft.frame.time;
  return `off${left > 0 ? ` for another ${formatDuration(left)}` : ''}: readers share one count`;
}

export const bias: Layer = {
  appears: (lock) => lock.bias !== undefined,
  notes: ['slot 4095'],
  spotlight: ({ bias: view }) => [view?.revoker],
  marks: ({ bias: view }) =>
    typeof view?.revoker === 'number'
      ? [{ thread: view.revoker, note: 'revokes', sign: 'scan' }]
      : [],

  draw(draft) {
    const view = draft.lock.bias;
    if (!view) return;
    const { readers, totals } = view;
    addStrip(draft, 'bias', 'Bias', stateOf(draft, view));
    const used = `${formatCount(totals.fast)} of ${formatCount(totals.fast + totals.slow)} reads`;
    const y = addCardBand(
      draft,
      'reader-table',
      'Reader table',
      '4,096 slots',
      ...(draft.cast.look.veiled ? [] : [used]),
    );
    if (readers.length === 0)
      addAside(draft, 'no-visible', { x: GUTTER, y }, 'no slot names this lock');
    const isInside = (thread: number): boolean =>
      draft.lock.readers.some((one) => one.thread === thread);
    addLine(draft, {
      name: 'visible-reader',
      threads: readers.map(({ thread }) => thread),
      y,
      put: (thread, at, index) =>
        (isInside(thread) ? standIn : seatWaiter)(
          draft,
          'visible-reader',
          thread,
          at,
          `slot ${readers[index].slot}`,
        ),
    });
  },
};
