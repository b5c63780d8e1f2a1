/** Remote core locking: one server, the locks that it serves, and its array of requests. */
import type { ServerView } from '../../../core/protocol';
import { plural } from '../../../core/units';
import { pick } from '../fold';
import { addLine, seatWaiter } from '../line';
import { addAside } from '../remarks';
import { GUTTER, MARGIN, type Draft, type Layer } from '../scene';
import { addBand, addTitle, Tag } from '../signs';
import { fitText } from '../text';
import { addDesk } from './desk';

const HEIGHT = 96;
const LOCKS_SHOWN = 3;
const LIST = { least: 110, most: 170 };

function addLocks(draft: Draft, { locks, slots }: ServerView): void {
  const { x, y } = draft.row;
  // One place stays for those who have yet to post their jobs.
  const width = Math.min(draft.width - MARGIN - x - draft.cast.cardWidth - 30, LIST.most);
  if (width < LIST.least) return;
  const busy = slots.find(({ running }) => running)?.lock;
  const ids = locks.map(({ lock }) => lock);
  const shown = pick(ids, LOCKS_SHOWN, [draft.lock.lock, busy ?? -1]);
  addAside(draft, 'serves', { x, y: y - 44 }, `serves ${plural(locks.length, 'lock')}`);
  shown.forEach((id, i) => {
    const name = fitText(locks[ids.indexOf(id)].name, 12, width - 68);
    const jobs = slots.filter(({ lock }) => lock === id).length;
    draft.figures.push({
      key: `served-lock:${id}`,
      x,
      y: y - 24 + i * 25,
      data: { testid: 'served-lock', name },
      body: (
        <g class={`booth ${id === busy ? 'taken' : ''}`}>
          <rect y={-10} width={width} height={21} rx={6} />
          <text class={id === draft.lock.lock ? 'start owner' : 'start'} x={8}>
            {name}
          </text>
          <text class="aside end" x={width - 8}>
            {plural(jobs, 'job')}
          </text>
        </g>
      ),
    });
  });
  draft.row = { x: x + width + 10, y };
}

export const server: Layer = {
  appears: (lock) => lock.server !== undefined,
  spotlight: ({ server: view }) => [view?.slots.find(({ running }) => running)?.thread],
  marks: ({ server: view }) => [
    ...(view?.slots ?? []).flatMap(({ thread, running }) =>
      running ? { thread, note: 'being run' } : [],
    ),
    ...(typeof view?.thread === 'number' ? [{ thread: view.thread, note: 'serving' }] : []),
  ],

  draw(draft) {
    const view = draft.lock.server;
    if (!view) return;
    addDesk(draft, 'server', view.thread);
    addLocks(draft, view);
    const y = addBand(draft, 'server', HEIGHT) + 44;
    addTitle(draft, y, 'Request array', 'the server goes round the filled slots');
    if (view.slots.length === 0) addAside(draft, 'no-slots', { x: GUTTER, y }, 'no slot is filled');
    addLine(draft, {
      name: 'slot',
      threads: view.slots.map(({ thread }) => thread),
      y,
      spare: MARGIN,
      put(thread, at, index) {
        const { slot, lock, running } = view.slots[index];
        const name = view.locks.find((one) => one.lock === lock)?.name ?? '?';
        const text = fitText(name, 11, draft.cast.cardWidth + draft.cast.link - 18);
        draft.figures.push({
          key: `slot-label:${slot}:${lock}`,
          ...at,
          body: [
            <text class="aside" y={-32}>
              slot {slot}
            </text>,
            view.locks.length > 1 && (
              <g transform="translate(0 35)">
                <Tag text={text} tone={running ? 'role' : 'plain'} />
              </g>
            ),
          ],
        });
        return seatWaiter(draft, 'slot', thread, at, 'being run');
      },
    });
  },
};
