/** A simulated machine: its sockets and cores, the cache lines that travel, and their counts. */
import type { JSX } from 'preact';
import type { LineMove, LineRole, TrafficView } from '../../../core/protocol';
import { socketTone } from '../cards';
import { floorPlan, SOCKET_HEAD, SOCKET_PAD, type FloorPlan } from '../floor-plan';
import { Name } from '../name';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer, type Point } from '../scene';
import { addBand, addTitle } from '../signs';
import { SMALLEST, textWidth } from '../text';

const BAND = 176;
const COLUMN = { width: 330, height: 350, leastHeight: 270 };
const ROW = 15;
const COUNTERS_HEIGHT = 7 * ROW;
/** From this pitch on, a core has room for its thread's name. */
const NAMED_PITCH = 36;

const ROLES: readonly { role: LineRole; label: string; shape: string; bend: number }[] = [
  {
    role: 'word',
    label: 'lock word',
    shape: 'M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0',
    bend: 0.16,
  },
  { role: 'data', label: 'data', shape: 'M0-6 6 0 0 6-6 0z', bend: 0.28 },
  { role: 'node', label: 'nodes', shape: 'M-4-4h8v8h-8z', bend: 0.07 },
  { role: 'stack', label: 'stacks', shape: 'M-5 4h10L0-5z', bend: 0.38 },
  { role: 'other', label: 'other', shape: 'M-2.5-2.5h5v5h-5z', bend: 0.46 },
];

function Glyph({
  role,
  scale = 1,
  x = 0,
  y = 0,
}: Partial<Point> & { role: LineRole; scale?: number }): JSX.Element {
  const d = ROLES.find((one) => one.role === role)?.shape;
  return (
    <path class={`glyph line-${role}`} d={d} transform={`translate(${x} ${y}) scale(${scale})`} />
  );
}

function rate(count: number): string {
  return count === 0 ? '0' : count < 0.05 ? '<0.1' : count.toFixed(count < 99.5 ? 1 : 0);
}

function addCounters(
  draft: Draft,
  { perSection, isWholeRun }: TrafficView,
  at: Point,
  width: number,
): void {
  const columns = [
    { key: 'within', x: width - 42 },
    { key: 'across', x: width },
  ] as const;
  const body = [
    <text class="aside start">
      {isWholeRun ? 'per section, whole run' : 'per section, so far'}
    </text>,
    columns.map(({ key, x }) => (
      <text class="aside end" x={x} y={ROW}>
        {key}
      </text>
    )),
    ROLES.map(({ role, label }, row) => (
      <g transform={`translate(0 ${(row + 2) * ROW})`} data-testid="line-counter" data-role={role}>
        <Glyph role={role} x={5} scale={0.85} />
        <text class="aside start" x={14}>
          {label}
        </text>
        {columns.map(({ key, x }) => (
          <text
            class={`tally end ${draft.cast.look.veiled || perSection[role][key] < 0.05 ? 'nil' : ''}`}
            x={x}
          >
            {draft.cast.look.veiled ? '?' : rate(perSection[role][key])}
          </text>
        ))}
      </g>
    )),
  ];
  draft.figures.push({ key: 'line-counters', ...at, body });
}

function addSockets(draft: Draft, { recent }: TrafficView, plan: FloorPlan, cores: number): void {
  const { pitch, width, height } = plan;
  const size = pitch - Math.min(Math.max(pitch / 6, 1.5), 8);
  const running = new Map(draft.frame.cpus.map((view) => [view.cpu, view.running]));
  // On a small machine, all cores would glow.
  const glowing = recent.slice(0, Math.max((plan.sockets.length * cores) / 2, 2));
  const core = (number: number): JSX.Element => {
    const { x, y } = plan.centreOf(number);
    const thread = running.get(number) ?? null;
    const age = glowing.indexOf(number);
    const box = {
      x: -size / 2,
      y: -size / 2,
      width: size,
      height: size,
      rx: Math.min(size / 5, 6),
    };
    return (
      <g transform={`translate(${x} ${y})`}>
        <rect class={`core ${thread === null ? 'idle' : ''}`} {...box} />
        {age >= 0 && (
          <rect class="afterglow" opacity={1 - (0.75 * age) / glowing.length} {...box} />
        )}
      </g>
    );
  };
  for (const [number, thread] of pitch >= NAMED_PITCH ? running : []) {
    if (thread === null || textWidth(nameOf(draft, thread), SMALLEST) > size - 2) continue;
    const { x, y } = plan.centreOf(number);
    const body = (
      <g class="core-name">
        <Name text={nameOf(draft, thread)} size={12} width={size - 2} />
      </g>
    );
    draft.figures.push({ key: `core:${number}`, x, y: y + size / 2 - 10, depth: 'card', body });
  }
  plan.sockets.forEach((corner, socket) =>
    draft.figures.push({
      key: `socket:${socket}`,
      x: 0,
      y: 0,
      depth: 'ground',
      data: { testid: 'socket', socket },
      body: (
        <g class={`socket ${socketTone(socket)}`}>
          <rect class="package" {...corner} width={width} height={height} rx={6} />
          <text
            class="aside start"
            x={corner.x + SOCKET_PAD + 1}
            y={corner.y + SOCKET_HEAD / 2 + 3}
          >
            {width > 64 ? `socket ${socket}` : width > 24 && socket}
          </text>
          {Array.from({ length: cores }, (_, own) => core(socket * cores + own))}
        </g>
      ),
    }),
  );
}

/** A curve that bends to its left, so that the way back is another. It ends short of both centres. */
function Route({
  move,
  plan,
  progress,
}: {
  move: LineMove;
  plan: FloorPlan;
  progress: number;
}): JSX.Element {
  const [from, to] = [plan.centreOf(move.from), plan.centreOf(move.to)];
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.max(Math.hypot(dx, dy), 1);
  const bend =
    (ROLES.find(({ role }) => role === move.role)?.bend ?? 0) * Math.min(1.6, 150 / length);
  const control = { x: from.x + dx / 2 + dy * bend, y: from.y + dy / 2 - dx * bend };
  const at = (t: number): Point => ({
    x: (1 - t) ** 2 * from.x + 2 * t * (1 - t) * control.x + t ** 2 * to.x,
    y: (1 - t) ** 2 * from.y + 2 * t * (1 - t) * control.y + t ** 2 * to.y,
  });
  const rim = plan.pitch < NAMED_PITCH ? 0 : Math.min((0.12 * plan.pitch) / length, 0.25);
  const end = rim + (move.isNew ? progress : 1) * (1 - 2 * rim);
  const [start, middle, head] = [at(rim), at((rim + end) / 2), at(end)];
  const pull = (key: keyof Point): number => 2 * middle[key] - (start[key] + head[key]) / 2;
  return (
    <g
      class={`route line-${move.role} ${move.isNew ? 'new' : ''}`}
      data-testid="line-move"
      data-role={move.role}
    >
      <path
        d={`M${start.x} ${start.y}Q${pull('x')} ${pull('y')} ${head.x} ${head.y}`}
        stroke-width={Math.min(1.1 + 0.55 * Math.log2(move.count), 3.6)}
      />
      <Glyph role={move.role} {...head} scale={plan.pitch < NAMED_PITCH ? 0.6 : 0.8} />
    </g>
  );
}

function addLines(draft: Draft, traffic: TrafficView, plan: FloorPlan): void {
  const { position } = draft.frame;
  const { moves, since } = traffic;
  // The figure's width glides from the last position to this one, and so serves as a clock.
  draft.figures.push({
    key: 'line-moves',
    x: 0,
    y: 0,
    width: position,
    body: ({ width }) => {
      const progress = Math.min(Math.max((width - since) / Math.max(position - since, 1), 0), 1);
      return moves.map((move) => (
        <Route move={move} plan={plan} progress={since < position ? progress : 1} />
      ));
    },
  });
  const isLarge = plan.pitch >= NAMED_PITCH;
  const corner = isLarge ? plan.pitch / 2 - 7 : plan.pitch / 3;
  for (const [role, side] of [
    ['word', -1],
    ['data', 1],
  ] as const) {
    const core = traffic[role];
    if (core === null) continue;
    const { x, y } = plan.centreOf(core);
    draft.figures.push({
      key: `line:${role}`,
      x: x + side * corner,
      y: y - corner,
      depth: 'tag',
      data: { testid: 'line-token', role, core },
      body: <Glyph role={role} scale={isLarge ? 1.5 : 1.2} />,
    });
  }
}

function openBand(draft: Draft, traffic: TrafficView): Parameters<typeof floorPlan>[1] {
  // Alone with the lock, it takes the room that there is.
  const left = draft.room - draft.height - (draft.narrow ? 18 : 1);
  const least = draft.narrow ? COUNTERS_HEIGHT + 14 : BAND - 10;
  const height = Math.max(Math.min(left, draft.brief ? 2 * BAND : BAND), least);
  const top = addBand(draft, 'machine', height);
  addTitle(draft, top + 26, 'Cache lines', 'simulated');
  addCounters(
    draft,
    traffic,
    { x: draft.left, y: top + (draft.narrow ? 14 : 60) },
    GUTTER - MARGIN + 6,
  );
  const x = draft.left + GUTTER + 6;
  return { x, y: top + 8, width: draft.width - x - MARGIN, height: height - 14 };
}

function openColumn(draft: Draft, traffic: TrafficView): Parameters<typeof floorPlan>[1] {
  draft.height = Math.max(draft.height, Math.min(COLUMN.height, draft.room), COLUMN.leastHeight);
  const [x, width] = [draft.width + MARGIN, draft.side - 2 * MARGIN];
  const body = <path class="rule" d={`M0 ${MARGIN}V${draft.height - 6}`} />;
  draft.figures.push({ key: 'column', x: draft.width, y: 0, depth: 'ground', body });
  addTitle(draft, { x, y: 28 }, 'Cache lines', 'simulated');
  addCounters(draft, traffic, { x: x + width - 160, y: 21 }, 160);
  const y = COUNTERS_HEIGHT + 26;
  return { x, y, width, height: draft.height - y - 6 };
}

export const machine: Layer = {
  appears: (_, overview) => overview.machine !== null,
  side: () => COLUMN.width,
  folds: { title: 'Cache lines', rank: 6 },
  legend: [
    {
      sign: <rect class="afterglow" x={-6} y={-6} width={12} height={12} rx={3} />,
      label: 'ran a recent section',
    },
  ],

  draw(draft) {
    const [{ traffic }, shape] = [draft.frame, draft.cast.overview.machine];
    if (!traffic || !shape) return;
    const plan = floorPlan(shape, (draft.side ? openColumn : openBand)(draft, traffic));
    addSockets(draft, traffic, plan, shape.cores);
    addLines(draft, traffic, plan);
  },
};
