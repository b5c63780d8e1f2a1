/** What a lock has for each socket: a node in the global queue, a part made on demand, a count. */
import { formatCount, plural } from '../../../core/units';
import { socketTone } from '../cards';
import { addPillBand, addPills } from '../pills';
import { addAside } from '../remarks';
import { GUTTER, type Draft, type Layer } from '../scene';

/** The machine's sockets, and any other that the lock has used. */
function allSockets({ cast }: Draft, used: readonly { socket: number }[]): number[] {
  const sockets = new Set([...cast.overview.sockets, ...used.map(({ socket }) => socket)]);
  return [...sockets].sort((x, y) => x - y);
}

export const globalQueue: Layer = {
  // Where parts are made on demand, those need the room.
  appears: (lock) => lock.links !== undefined && !lock.snodes,

  draw(draft) {
    const { links, hierarchy } = draft.lock;
    const owner = hierarchy?.owner ?? null;
    const sockets = [...new Set([...(owner === null ? [] : [owner]), ...(links?.waiting ?? [])])];
    const y = addPillBand(draft, 'links', 'Global queue', 'one node a socket');
    if (sockets.length === 0) addAside(draft, 'no-sockets', { x: GUTTER, y }, 'no socket is in it');
    const pills = sockets.map((socket) => ({
      key: String(socket),
      text: socket === owner ? `socket ${socket} holds` : `socket ${socket}`,
      tone: socket === owner ? 'taken' : socketTone(socket),
    }));
    addPills(draft, { name: 'socket-node', pills, y, linked: true });
  },
};

export const snodes: Layer = {
  appears: (lock) => lock.snodes !== undefined,

  draw(draft) {
    const made = draft.lock.snodes ?? [];
    const bytes = made.reduce((sum, part) => sum + part.bytes, 0);
    const y = addPillBand(draft, 'snodes', 'Socket parts', `${formatCount(bytes)} bytes so far`);
    const missing = allSockets(draft, made).filter(
      (one) => !made.some(({ socket }) => socket === one),
    );
    const pills = [
      ...made.map(({ socket }) => ({
        key: String(socket),
        text: `socket ${socket}: made`,
        tone: socketTone(socket),
      })),
      ...missing.map((socket) => ({
        key: String(socket),
        text: `socket ${socket}: not yet`,
        tone: 'absent',
      })),
    ];
    addPills(draft, { name: 'snode', pills, y });
  },
};

export const readerCounts: Layer = {
  appears: (lock) => lock.counts !== undefined,
  notes: ['impatient'],
  marks: ({ counts, crowd }) =>
    crowd.map(({ thread, read }) => ({
      thread,
      note: counts?.impatient.includes(thread) ? 'impatient' : read ? 'reader' : 'writer',
    })),

  draw(draft) {
    const counted = draft.lock.counts?.sockets ?? [];
    const y = addPillBand(draft, 'counts', 'Reader counts', 'a cache line each');
    const pills = allSockets(draft, counted).map((socket) => {
      const count = counted.find((one) => one.socket === socket)?.readers.length ?? 0;
      return {
        key: String(socket),
        text: `socket ${socket}: ${draft.narrow ? count : plural(count, 'reader')}`,
        tone: `${socketTone(socket)} ${count === 0 ? 'awaited' : ''}`,
      };
    });
    addPills(draft, { name: 'reader-count', pills, y });
  },
};
