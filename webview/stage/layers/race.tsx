/** Waiters that go for one word: who only reads it, and whose writes have been in vain. */
import { plural } from '../../../core/units';
import { addStrip } from '../remarks';
import { BANNER, CARD_HEIGHT, GUTTER, type Draft, type Layer } from '../scene';
import { Arrow, Bracket, Sign, Tag } from '../signs';

const WAYS = {
  nobody: 'every waiter keeps writing the word',
  all: 'waiters read the word, and write once it is free',
  head: 'in the queue, only the head reads the word',
} as const;

/** The failed write: an arrow from the waiter that stops short of the word. */
function addFailure(draft: Draft): void {
  const { event } = draft.frame;
  const at = event?.ev === 'swap-failed' && draft.seats.get(event.thread);
  if (!at) return;
  const failure = {
    key: `failure:${event.thread}`,
    x: 0,
    y: 0,
    depth: 'tag',
    data: { testid: 'failed-swap' },
  } as const;
  if (draft.narrow) {
    const { x } = at;
    const body = [
      <path class="wire vain" d={`M${x} ${at.y - CARD_HEIGHT / 2}V${BANNER + 16}`} />,
      <Arrow from={{ x, y: BANNER + 20 }} to={{ x, y: BANNER + 8 }} tone="danger" />,
      <Sign name="failed" x={x} y={BANNER} />,
    ];
    draft.figures.push({ ...failure, body });
    return;
  }
  const { y } = draft.row;
  const half = draft.cast.cardWidth / 2;
  const to = { x: GUTTER - 9, y };
  // In a pen, the way to the word lies between the two rows.
  const way = at.y === y ? `M${at.x - half} ${y}` : `M${at.x} ${y + Math.sign(at.y - y) * 5}V${y}`;
  draft.figures.push({
    ...failure,
    body: [
      <path class="wire vain" d={`${way}H${to.x + 20}`} />,
      <Arrow from={{ x: to.x + 20, y }} to={to} tone="danger" />,
      <Sign name="failed" x={to.x - 9} y={y} />,
    ],
  });
}

/** In a queue behind a word, the head watches the word and the others their own nodes. */
function addWatchers(draft: Draft): void {
  const [head, ...others] = (draft.lock.queue ?? []).flatMap(
    ({ thread }) => draft.seats.get(thread) ?? [],
  );
  if (!draft.lock.queue?.length || !head) return;
  const body = <Tag text={draft.narrow ? 'word' : 'on the word'} tone="role" />;
  const data = { testid: 'watcher' };
  draft.figures.push({ key: 'watcher', x: head.x, y: head.y + 36, depth: 'tag', data, body });
  if (others.length === 0) return;
  const { cardWidth } = draft.cast;
  const x = others[0].x - cardWidth / 2;
  draft.figures.push({
    key: 'own-nodes',
    x,
    y: head.y + 36,
    width: others[others.length - 1].x - others[0].x + cardWidth,
    body: ({ width }) => (
      <Bracket
        width={width}
        room={draft.width - x}
        label={draft.narrow ? 'on their own nodes' : 'each spins on its own node'}
        side="below"
      />
    ),
  });
}

export const race: Layer = {
  appears: (lock) => lock.race !== undefined,
  folds: { title: 'The word', rank: 1 },
  speaks: ({ cast }) => !cast.look.veiled,
  notes: ['9+ failed'],
  marks: ({ race: view, crowd, queue }) =>
    [...crowd, ...(queue ?? [])].flatMap(({ thread, failedWrites = 0 }) => {
      // A waiter that keeps on writing reports its count only now and then.
      const count =
        Math.min(failedWrites, 99) + (view?.readBy === 'nobody' || failedWrites > 99 ? '+' : '');
      if (failedWrites > 0) return { thread, note: `${count} failed` };
      return view?.readBy === 'all' ? { thread, note: 'only reads' } : [];
    }),
  legend: [{ sign: <Sign name="failed" />, label: 'failed swap' }],

  draw(draft) {
    if (!draft.lock.race) return;
    const { readBy, failedWrites } = draft.lock.race;
    const total = draft.lock.pending ? '' : ` · ${plural(failedWrites, 'failed swap')} so far`;
    addStrip(draft, 'race', 'The word', WAYS[readBy] + total);
  },

  annotate(draft) {
    if (draft.lock.race?.readBy === 'head') addWatchers(draft);
    addFailure(draft);
  },
};
