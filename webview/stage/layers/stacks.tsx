/** Each thread's two stacks, and a marker for each thread on the stack that it executes on. */
import type { JSX } from 'preact';
import type { StackRef, ThreadView } from '../../../core/protocol';
import { formatCount } from '../../../core/units';
import { toneOf } from '../cards';
import { pick } from '../fold';
import { Lines, Name } from '../name';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer, type Point } from '../scene';
import { addBand, addTitle, Arrow, placesInBand, Sign } from '../signs';
import { LINE, textWidth, wrapText } from '../text';

const HEIGHT = 166;
/** From the top of the band. */
const BOXES = { main: { top: 28, height: 58 }, ephemeral: { top: 114, height: 28 } } as const;
const FRAMES = [0, 1, 2];

type Spot = (stack: StackRef) => Point | undefined;

function Marker({
  name,
  width,
  parked,
}: {
  name: string;
  width: number;
  parked: boolean;
}): JSX.Element {
  const left = -(textWidth(name, 12) + 10) / 2;
  const hasPointer = -2 * left <= width - 8;
  return (
    <>
      <rect x={-width / 2} y={-10} width={width} height={20} rx={10} />
      {hasPointer && <path d={`M${left} -4l6.5 4-6.5 4z`} />}
      <Name x={hasPointer ? 5 : 0} text={name} size={12} width={width - 3} />
      {parked && <Sign name="parked" x={width / 2} y={-11} />}
    </>
  );
}

function addStacks(draft: Draft, owner: number, x: number, top: number): void {
  const width = draft.cast.cardWidth;
  const name = nameOf(draft, owner);
  for (const stack of ['main', 'ephemeral'] as const) {
    const user = draft.frame.threads.find(
      ({ runsOn, cpuState }) =>
        cpuState !== 'ended' && runsOn.owner === owner && runsOn.stack === stack,
    );
    const use = user ? (user.thread === owner ? 'used' : 'borrowed') : 'unused';
    const fetched = stack === 'main' && !user && draft.lock.delegation?.prefetched === owner;
    const idle = draft.threads.get(owner)?.cpuState === 'ended' ? 'ended' : 'vacant';
    const { height } = BOXES[stack];
    draft.figures.push({
      key: `stack:${owner}:${stack}`,
      x,
      y: top + BOXES[stack].top,
      depth: 'ground',
      data: { testid: 'stack', owner: name, stack, ...(fetched && { prefetched: 1 }) },
      body: (
        <g class={`stack ${stack} ${use} ${fetched ? 'fetched' : ''} ${toneOf(draft, owner)}`}>
          <title>{`${name}'s ${stack} stack`}</title>
          <rect class="box" x={-width / 2} width={width} height={height} rx={5} />
          {stack === 'main' && [
            <Name class="owner" y={-11} text={`${name}'s`} size={12} width={width + 9} />,
            FRAMES.map((i) => (
              <rect
                class="slab"
                x={5 - width / 2}
                y={29 + i * 9}
                width={width - 10}
                height={6}
                rx={2}
              />
            )),
            !user && (
              <Name
                class={fetched ? 'aside fetching' : 'aside'}
                y={15}
                text={fetched ? 'prefetched' : idle}
                size={11}
                weight={400}
                width={width}
              />
            ),
          ]}
        </g>
      ),
    });
  }
}

function addMarker(draft: Draft, view: ThreadView, at: Point): void {
  const { thread, name, runsOn } = view;
  const borrows = runsOn.owner !== thread;
  draft.figures.push({
    key: `marker:${thread}`,
    ...at,
    depth: 'tag',
    arc: 26,
    data: { testid: 'stack-marker', name, owner: nameOf(draft, runsOn.owner), stack: runsOn.stack },
    body: (
      <g class={`marker ${borrows ? 'borrows' : toneOf(draft, thread)}`}>
        <Marker
          parked={view.parked}
          name={nameOf(draft, thread)}
          width={draft.cast.cardWidth - 4}
        />
      </g>
    ),
  });
}

function remarkOn(draft: Draft, { thread, runsOn, cameFrom }: ThreadView): string {
  const name = nameOf(draft, thread);
  if (runsOn.owner !== thread && cameFrom && cameFrom.owner !== thread) {
    return `${name} went straight from ${nameOf(draft, cameFrom.owner)}'s stack to ${nameOf(draft, runsOn.owner)}'s`;
  }
  if (runsOn.owner !== thread) return `${name} runs on ${nameOf(draft, runsOn.owner)}'s main stack`;
  if (runsOn.stack === 'main') return `${name} is back on its own main stack`;
  const left = cameFrom?.owner ?? thread;
  return left === thread
    ? `${name} steps aside to wait`
    : `${name} gives ${nameOf(draft, left)}'s stack back`;
}

/** The way that a marker came. Between columns it runs through the gap between the two rows. */
function addTrail(draft: Draft, view: ThreadView, spot: Spot, top: number): void {
  const [from, to] = [view.cameFrom && spot(view.cameFrom), spot(view.runsOn)];
  if (!from || !to) return;
  const edge = ({ stack }: StackRef): number =>
    top + (stack === 'main' ? BOXES.main.top + BOXES.main.height + 1 : BOXES.ephemeral.top - 1);
  const start = { x: from.x, y: edge(view.cameFrom ?? view.runsOn) };
  const end = { x: to.x, y: edge(view.runsOn) };
  const pull = from.x === to.x ? 4 : start.y === end.y ? 24 : 30;
  const gap = top + BOXES.ephemeral.top - 14;
  const bend = ({ x, y }: Point): Point => ({ x, y: y + Math.sign(gap - y) * pull });
  const remark = (draft.narrow ? '' : 'stack switch: ') + remarkOn(draft, view);
  const lines = wrapText(remark, 12, draft.width - draft.left - MARGIN);
  const half = Math.max(...lines.map((line) => textWidth(line, 12))) / 2;
  const middle = Math.min(
    Math.max((from.x + to.x) / 2, GUTTER + half),
    draft.width - MARGIN - half,
  );
  draft.height = Math.max(draft.height, top + HEIGHT + (lines.length - 1) * LINE);
  draft.figures.push({
    key: `trail:${view.thread}:${view.runsOn.owner}:${view.runsOn.stack}`,
    x: 0,
    y: 0,
    depth: 'line',
    body: [
      <Arrow from={start} via={[bend(start), bend(end)]} to={end} tone="trail" />,
      <Lines class="remark" x={middle} y={top + HEIGHT - 12} lines={lines} />,
    ],
  });
}

export const stacks: Layer = {
  appears: (lock) => lock.stacks === true,
  folds: { title: 'Stacks', rank: 7 },
  notes: ['prefetched'],
  spotlight: ({ delegation }) => [delegation?.prefetched],
  legend: [
    {
      sign: <path class="marker-sign" d="M-4-5 5 0-4 5z" />,
      label: 'executes on this stack',
    },
  ],

  draw(draft) {
    const { cast, frame, lock } = draft;
    const top = addBand(draft, 'stacks', HEIGHT + (draft.narrow ? LINE : 0));
    if (draft.narrow) {
      addTitle(draft, top, 'Stacks', 'main above, ephemeral below');
    } else {
      addTitle(draft, top + 54, 'Main stacks', "a thread's own calls and local variables");
      addTitle(draft, top + 127, 'Ephemeral stacks', 'small, to wait on');
    }

    const pitch = cast.cardWidth + 11;
    const places = placesInBand(draft, pitch);
    const crowded = cast.members.length > places;
    const known = cast.members.map(({ thread }) => thread).filter((one) => draft.threads.has(one));
    const wanted = [...draft.spotlight, ...(lock.queue ?? []).map(({ thread }) => thread)];
    const owners = pick(known, crowded ? places - 1 : places, wanted);
    const column = (i: number): number => GUTTER + cast.cardWidth / 2 + i * pitch;
    const spot: Spot = ({ owner, stack }) =>
      owners.includes(owner)
        ? { x: column(owners.indexOf(owner)), y: top + BOXES[stack].top + 14 }
        : undefined;

    owners.forEach((owner, i) => addStacks(draft, owner, column(i), top));
    if (owners.length < cast.members.length) {
      const body = (
        <text class="aside">+{formatCount(cast.members.length - owners.length)} more</text>
      );
      draft.figures.push({ key: 'stacks:more', x: column(owners.length), y: top + 57, body });
    }
    for (const view of frame.threads) {
      const at = spot(view.runsOn);
      if (at && view.cpuState !== 'ended') addMarker(draft, view, at);
    }
    const mover =
      frame.event?.ev === 'stack-switch'
        ? draft.threads.get(frame.event.by)
        : frame.threads.find(({ thread, runsOn }) => runsOn.owner !== thread);
    if (mover) addTrail(draft, mover, spot, top);
  },
};
