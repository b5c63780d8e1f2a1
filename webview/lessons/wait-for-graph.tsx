/** All threads and locks on a ring. A lock points at its holder, and a thread at what it waits for. */
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { LockRef, ThreadView } from '../../core/protocol';
import { useSize, type Size } from '../hooks/use-size';
import type { Host } from '../host';
import type { Point } from '../stage/scene';
import { Arrow, Sign } from '../stage/signs';
import { PRESENTER_SCALE } from '../stage/text';
import { Name } from '../stage/name';
import { byName, usePlayer, useViewer } from '../viewer-context';

const MOST_LOCKS = 16;
const BOX = { width: 84, height: 34 };

interface Graph {
  locks: LockRef[];
  threads: ThreadView[];
  /** How many more locks the trace has. */
  more: number;
}

async function graphAt(host: Host, position: number): Promise<Graph> {
  const page = { sort: 'waitNs', descending: true, offset: 0, limit: MOST_LOCKS } as const;
  const { rows, total } = await host.ask('locks', page);
  const users = await Promise.all(rows.map(({ lock }) => host.ask('users', { lock })));
  const frames = await Promise.all(rows.map(({ lock }) => host.ask('frame', { position, lock })));
  const views = new Map(frames.flatMap(({ threads }) => threads.map((one) => [one.thread, one])));
  const threads = [...new Set(users.flat())].flatMap((thread) => views.get(thread) ?? []);
  return { locks: rows.toSorted(byName), threads: threads.sort(byName), more: total - rows.length };
}

/** Whether the thread's wait leads, from holder to holder, back to itself. */
function isStuck(start: ThreadView, threads: readonly ThreadView[]): boolean {
  let at: ThreadView | undefined = start;
  for (let hops = 0; hops < threads.length && at; hops++) {
    const wanted: number | undefined = at.waitsFor?.lock;
    at = threads.find(({ holds }) => holds.some(({ lock }) => lock === wanted));
    if (at === start) return true;
  }
  return false;
}

export function WaitForGraph({ presenting }: { presenting: boolean }): JSX.Element {
  const { host } = useViewer();
  const position = usePlayer(({ frame }) => frame?.position ?? 0);
  const [graph, setGraph] = useState<Graph | null>(null);
  useEffect(() => void graphAt(host, position).then(setGraph), [position]);
  const floor = useRef<HTMLDivElement>(null);
  const room = useSize(floor);
  return (
    <section class="stage" aria-label="Who waits for whom" data-testid="stage">
      <div ref={floor} class="floor">
        {graph && room.width > 0 && (
          <Ring {...graph} room={room} least={presenting ? PRESENTER_SCALE : 1} />
        )}
      </div>
    </section>
  );
}

function Ring({
  locks,
  threads,
  more,
  room,
  least,
}: Graph & { room: Size; least: number }): JSX.Element {
  const stops = Array.from({ length: Math.max(locks.length, threads.length) }, (_, i) => [
    locks[i],
    threads[i],
  ])
    .flat()
    .filter(Boolean);
  // The ring takes the room's shape, and where that is too small the page scrolls.
  const rows = Math.ceil(stops.length / 2) + 1;
  const scale = Math.max(
    Math.min(room.width / Math.max(90 * rows, 600), room.height / (72 * rows), 2),
    least,
  );
  const height = Math.max(Math.min(room.height / scale, 100 * rows), 52 * rows);
  const width = Math.max(Math.min(room.width / scale, 2.1 * height), 3 * BOX.width + 12);
  const radius = { x: (width - BOX.width) / 2 - 4, y: (height - BOX.height) / 2 - 10 };
  const placeOf = (stop?: LockRef | ThreadView): Point | undefined => {
    if (!stop) return undefined;
    // The first thread sits at the bottom. Each faces the middle, with the lock of its number on its left.
    const angle = (2 * Math.PI * (stops.indexOf(stop) - 1)) / stops.length;
    return {
      x: width / 2 + radius.x * Math.sin(angle),
      y: height / 2 + radius.y * Math.cos(angle),
    };
  };
  const lockAt = (ref: LockRef | null): Point | undefined =>
    placeOf(locks.find(({ lock }) => lock === ref?.lock));
  const stuck = threads.filter((thread) => isStuck(thread, threads));
  const middle = { x: width / 2, y: height / 2 };
  const story = threads.flatMap(({ name, holds, waitsFor }) => [
    ...holds.map((lock) => `${name} holds ${lock.name}.`),
    ...(waitsFor ? [`${name} waits for ${waitsFor.name}.`] : []),
  ]);
  return (
    <svg
      class="picture"
      role="img"
      aria-label={story.join(' ') || 'Nobody holds a lock.'}
      width={width * scale}
      height={height * scale}
      viewBox={`0 0 ${width} ${height}`}
    >
      <ellipse class="table" cx={middle.x} cy={middle.y} rx={radius.x} ry={radius.y} />
      {threads.map((thread) => [
        thread.holds.map((lock) => (
          <Edge from={lockAt(lock)} to={placeOf(thread)} middle={middle} verb="held by" />
        )),
        <Edge
          from={placeOf(thread)}
          to={lockAt(thread.waitsFor)}
          middle={middle}
          verb="waits for"
        />,
      ])}
      {stops.map((stop) => {
        const isLock = 'lock' in stop;
        const taken =
          isLock && threads.some(({ holds }) => holds.some(({ lock }) => lock === stop.lock));
        const { x, y } = placeOf(stop) ?? middle;
        return (
          <g
            class={isLock ? `lock ${taken ? 'taken' : ''}` : 'card socket-0'}
            transform={`translate(${x} ${y})`}
          >
            <rect
              class={isLock ? 'case' : 'face'}
              x={-BOX.width / 2}
              y={-BOX.height / 2}
              {...BOX}
              rx={isLock ? 5 : 17}
            />
            {taken && <Sign name="holding" x={15 - BOX.width / 2} />}
            <Name
              class="name"
              x={taken ? 9 : 0}
              text={stop.name}
              size={14}
              width={BOX.width - (isLock ? 28 : 12)}
            />
          </g>
        );
      })}
      {stuck.length > 0 && (
        <text class="remark danger verdict" {...middle} data-testid="deadlock">
          deadlock
        </text>
      )}
      {more > 0 && (
        <text class="aside start" x={4} y={10}>
          {more} more locks are left out
        </text>
      )}
    </svg>
  );
}

interface EdgeProps {
  from?: Point;
  to?: Point;
  middle: Point;
  verb: 'held by' | 'waits for';
}

function Edge({ from, to, middle, verb }: EdgeProps): JSX.Element | null {
  if (!from || !to) return null;
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const inside = Math.min((BOX.width / 2 + 4) / Math.abs(dx), (BOX.height / 2 + 4) / Math.abs(dy));
  const along = (share: number): Point => ({ x: from.x + dx * share, y: from.y + dy * share });
  const { x, y } = along(0.5);
  // The label stands off the arrow, on the ring's inner side.
  const outward = -Math.sign((x - middle.x) * dy - (y - middle.y) * dx) / Math.hypot(dx, dy);
  const tone = verb === 'waits for' ? 'danger' : '';
  return (
    <>
      <Arrow from={along(inside)} to={along(1 - inside)} tone={tone && `${tone} dashed`} />
      <text class={`aside ${tone}`} x={x + dy * outward * 34} y={y - dx * outward * 16}>
        {verb}
      </text>
    </>
  );
}
