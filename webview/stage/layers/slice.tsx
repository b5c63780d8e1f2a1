/** The span of time in which one thread alone may hold the lock, or combine. */
import { formatDuration } from '../../../core/units';
import { toneOf } from '../cards';
import { addAside, addGauge } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';

const HEIGHT = 42;

export const slice: Layer = {
  appears: (lock) => lock.slice !== undefined,
  speaks: ({ lock }) => !!lock.slice?.current,
  folds: { title: 'Slice', rank: 5 },
  spotlight: (lock) => [lock.slice?.current?.thread],

  draw(draft) {
    if (!draft.lock.slice) return;
    const { right, current } = draft.lock.slice;
    const y = addBand(draft, 'slice', HEIGHT) + HEIGHT / 2;
    addTitle(draft, y, right === 'lock' ? 'Lock slice' : 'Combiner slice');
    if (!current) return;

    const { thread, since, until } = current;
    const name = nameOf(draft, thread);
    const left = until - draft.frame.time;
    const length = formatDuration(until - since);
    const may = right === 'lock' ? 'take the lock' : 'combine';
    const text =
      left > 0
        ? `only ${name} may ${may}: ${formatDuration(left)} left of ${length}`
        : `${name}'s slice of ${length} has run out`;
    addAside(draft, 'slice', { x: GUTTER, y: y + 6 }, text, left > 0 ? 'role' : '');
    addGauge(draft, {
      key: `slice:${since}`,
      x: GUTTER,
      y: y - 9,
      width: draft.width - MARGIN - GUTTER,
      filled: left / (until - since),
      tone: toneOf(draft, thread),
    });
  },
};
