/** ShflLock: who shuffles, how far it has looked, whom it has gathered, and its latest move. */
import type { ShufflingView } from '../../../core/protocol';
import { cardKey } from '../cards';
import { remarkOver } from '../remarks';
import { CARD_HEIGHT, GUTTER, nameOf, type Draft, type Layer } from '../scene';
import { Arrow, Bracket, phrasesFitting, Sign, Tag } from '../signs';

const TAGS = 36;

function drawRole(draft: Draft, { shuffler, scanned }: ShufflingView): void {
  const at = shuffler === null ? undefined : draft.seats.get(shuffler);
  if (!at) return;
  const y = at.y + TAGS;
  const body = <Tag text="shuffler" tone="role" />;
  const data = { testid: 'shuffler', name: nameOf(draft, shuffler ?? 0) };
  draft.figures.push({ key: 'shuffler', x: at.x, y, depth: 'tag', data, body });

  const reached = scanned === null ? undefined : draft.seats.get(scanned);
  if (!reached || reached.x <= at.x) return;
  draft.figures.push({
    key: 'scan',
    x: reached.x,
    y,
    depth: 'line',
    body: (pose, locate) => [
      <path class="scan-line" d={`M${(locate('shuffler')?.x ?? pose.x) - pose.x} 0H0`} />,
      <Sign name="scan" />,
    ],
  });
}

/** Brackets the shuffler's group: the waiters around it whose places in a batch count upwards. */
function drawBatch(draft: Draft, { shuffler, batch, limit }: ShufflingView): void {
  const queue = draft.lock.queue ?? [];
  let first = queue.findIndex(({ thread }) => thread === shuffler);
  if (first < 0 || shuffler === null) return;
  let last = first;
  const follows = (i: number): boolean => (queue[i]?.batch ?? NaN) > (queue[i - 1]?.batch ?? NaN);
  while (follows(first)) first--;
  while (follows(last + 1)) last++;
  const [from, to] = [first, last].map(
    (i) => draft.seats.get(queue[i].thread) ?? draft.wings.get(cardKey(queue[i].thread)),
  );
  if (!from || !to || first === last) return;

  const socket = draft.threads.get(shuffler)?.socket ?? null;
  const together = queue
    .slice(first, last + 1)
    .every(({ thread }) => socket !== null && draft.threads.get(thread)?.socket === socket);
  const gone = batch - (last - first + 1);
  const phrases = [
    `batch of ${batch}${limit === null ? '' : ` (limit ${limit})`}`,
    together && draft.cast.overview.sockets.length > 1 && `all on socket ${socket}`,
    gone > 0 && `${gone} already through`,
  ].filter((phrase) => phrase !== false);
  const label = phrasesFitting(phrases, ', ', 12, draft.width - GUTTER - 8);
  const { cardWidth } = draft.cast;
  draft.figures.push({
    key: 'shuffler:batch',
    x: from.x - cardWidth / 2,
    y: from.y + TAGS + 18,
    width: to.x - from.x + cardWidth,
    body: ({ width }) => (
      <Bracket
        width={width}
        room={draft.width - from.x + cardWidth / 2}
        label={label}
        side="below"
      />
    ),
  });
}

/** The path of the latest move stays in sight, so that a still picture shows the shuffle too. */
function drawMove(draft: Draft, { lastMove }: ShufflingView): void {
  // A steal or a wake-up has an arc of its own there.
  if (!lastMove || ['steal', 'wake'].includes(draft.frame.event?.ev ?? '')) return;
  const { thread, from, by } = lastMove;
  const order = (draft.lock.queue ?? []).map((waiter) => waiter.thread);
  const passed = order.indexOf(from) - order.indexOf(thread);
  const to = draft.seats.get(thread);
  const origin = draft.seats.get(from) ?? draft.wings.get(cardKey(from));
  if (!to || !origin || !order.includes(thread) || passed <= 0) return;

  const reach = origin.x - to.x + (draft.cast.cardWidth + draft.cast.link) / 2;
  const whom = passed === 1 ? nameOf(draft, from) : `${passed} waiters`;
  const [mover, moved] = [by, thread].map((one) => nameOf(draft, one));
  const sentence = `${mover} moved ${moved} ahead of ${whom}`;
  const wordings = [`shuffle: ${sentence}`, sentence, `moved ahead of ${whom}`, 'shuffle'];
  const { text, x } = remarkOver(draft, wordings, to.x + reach / 2);
  const top = -CARD_HEIGHT / 2;
  draft.figures.push({
    key: `move:${thread}:${from}`,
    ...to,
    depth: 'line',
    data: { testid: 'shuffle-arc' },
    body: [
      <Arrow
        from={{ x: reach, y: top - 6 }}
        via={[
          { x: reach, y: top - 40 },
          { x: 4, y: top - 42 },
        ]}
        to={{ x: 0, y: top - 4 }}
        tone="trail"
      />,
      <path class="trail-stem" d={`M${reach} ${top - 6}V-9`} />,
      <circle class="trail-start" cx={reach} cy={-9} r={2.5} />,
      <text class="remark" x={x - to.x} y={top - 44}>
        {text}
      </text>,
    ],
  });
}

export const shuffling: Layer = {
  appears: (lock, { kinds }) =>
    lock.shuffling !== undefined && (kinds.includes('shuffler') || kinds.includes('shuffle')),
  spotlight: ({ shuffling: view }) => [view?.shuffler, view?.scanned, view?.lastMove?.thread],
  legend: [{ sign: <Sign name="scan" />, label: 'scanned up to here' }],

  draw(draft) {
    const view = draft.lock.shuffling;
    if (!view) return;
    drawRole(draft, view);
    drawBatch(draft, view);
    drawMove(draft, view);
  },
};
