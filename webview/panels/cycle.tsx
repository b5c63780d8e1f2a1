/** A wait-for cycle: each thread points at the lock that it wants, and that at its holder. */
import type { JSX } from 'preact';
import type { CycleEdge } from '../../core/protocol';
import { Arrow, Sign } from '../stage/signs';
import { fitText } from '../stage/text';
import { threadName, useViewer } from '../viewer-context';

const WIDTH = 320;
const BOX = { width: 124, height: 28 };
const PITCH = 70;

interface Stop {
  name: string;
  isLock: boolean;
  /** What the arrow to the next stop says. */
  verb: string;
}

export function Cycle({ edges, possible }: { edges: CycleEdge[]; possible: boolean }): JSX.Element {
  const { overview } = useViewer();
  const stops = edges.flatMap(({ thread, wants }): Stop[] => {
    const name = threadName(overview, thread);
    if (!wants) return [{ name, isLock: false, verb: 'joins' }];
    return [
      { name, isLock: false, verb: possible ? 'takes' : 'waits for' },
      { name: wants.name, isLock: true, verb: 'held by' },
    ];
  });
  // Clockwise: down the right column and up the left one.
  const rows = Math.max(Math.ceil(stops.length / 2), 2);
  const places = stops.map((_, i) => {
    const right = i >= 1 && i <= rows;
    const row = i === 0 ? 0 : right ? i - 1 : 2 * rows - i;
    return { x: right ? WIDTH - BOX.width / 2 - 2 : BOX.width / 2 + 2, y: 24 + row * PITCH };
  });
  const height = 44 + (stops.length > 2 ? rows - 1 : 0) * PITCH;
  const story = stops.map(({ name, verb }) => `${name} ${verb}`).join(' ');
  return (
    <svg
      class="picture cycle"
      data-testid="cycle"
      role="img"
      aria-label={`${story} ${stops[0].name}`}
      viewBox={`0 0 ${WIDTH} ${height}`}
    >
      {stops.map(({ name, isLock, verb }, i) => {
        const [here, next] = [places[i], places[(i + 1) % stops.length]];
        const level = here.y === next.y;
        const dx = level ? Math.sign(next.x - here.x) * (BOX.width / 2 + 3) : 0;
        const dy = Math.sign(next.y - here.y) * (BOX.height / 2 + 3);
        // Two stops share one row, so their arrows need a lane each.
        const lane = stops.length === 2 ? (i ? 5 : -5) : 0;
        const from = { x: here.x + dx, y: here.y + dy + lane };
        const to = { x: next.x - dx, y: next.y - dy + lane };
        return (
          <g>
            <Arrow from={from} to={to} tone={isLock ? '' : possible ? 'danger dashed' : 'danger'} />
            <text
              class={level ? 'aside' : 'aside start'}
              x={(from.x + to.x) / 2 + (level ? 0 : 8)}
              y={(from.y + to.y) / 2 + (level ? (lane > 0 ? 10 : -11) : 0)}
            >
              {verb}
            </text>
            <g
              class={isLock ? 'lock taken' : 'card socket-0'}
              transform={`translate(${here.x} ${here.y})`}
            >
              <title>{name}</title>
              <rect
                class={isLock ? 'case' : 'face'}
                x={-BOX.width / 2}
                y={-BOX.height / 2}
                {...BOX}
                rx={isLock ? 4 : 14}
              />
              {isLock && <Sign name="holding" x={14 - BOX.width / 2} />}
              <text class="owner" x={isLock ? 10 : 0}>
                {fitText(name, 12, BOX.width - (isLock ? 32 : 14))}
              </text>
            </g>
          </g>
        );
      })}
    </svg>
  );
}
