import type { JSX } from 'preact';
import type { LockView, Overview } from '../../core/protocol';
import { socketTone } from './cards';
import { layersOf } from './compose';
import type { LegendEntry, Look } from './scene';
import type { SignName } from './glyphs';
import { Sign } from './signs';

const SOCKETS_LISTED = 4;

function socketEntries({ sockets, virtualSockets }: Overview): LegendEntry[] {
  if (sockets.length < 2 || sockets.length > SOCKETS_LISTED) return [];
  const word = virtualSockets ? 'virtual socket' : 'socket';
  return sockets.map((socket, i) => ({
    sign: (
      <g class={`card ${socketTone(socket)}`}>
        <rect class="face" x={-7} y={-6} width={14} height={12} rx={3} />
      </g>
    ),
    label: i > 0 && sockets.length > 2 ? String(socket) : `${word} ${socket}`,
  }));
}

function stateEntries(
  lock: LockView,
  { scheduling, virtual, kinds, machine }: Overview,
): LegendEntry[] {
  const isReal = scheduling === 'measured' && !machine;
  const sleeps = lock.object
    ? lock.object.type !== 'variable'
    : lock.waits === 'blocking' && !lock.parking;
  const states: [shown: boolean, name: SignName, label: string][] = [
    [lock.waits === 'spinning', 'spinning', 'spinning'],
    [isReal, 'yielded', 'yielded'],
    [isReal || sleeps || kinds.includes('script'), 'asleep', 'asleep'],
    [
      kinds.includes('preempt') || scheduling === 'inferred',
      'preempted',
      virtual ? 'preempted by the OS' : 'preempted',
    ],
  ];
  return states.flatMap(([shown, name, label]) =>
    shown ? { sign: <Sign name={name} />, label } : [],
  );
}

export function Legend({
  lock,
  overview,
  look,
}: {
  lock: LockView;
  overview: Overview;
  look: Look;
}): JSX.Element {
  const entries = [
    ...socketEntries(overview),
    ...stateEntries(lock, overview),
    ...layersOf(lock, { overview, look }).flatMap(({ legend = [] }) =>
      typeof legend === 'function' ? legend(lock) : legend,
    ),
  ];
  return (
    <ul class="legend" aria-label="Legend">
      {entries.map(({ sign, label }) => (
        <li key={label}>
          <svg class="picture" viewBox="-9 -9 18 18" width={15} height={15} aria-hidden="true">
            {sign}
          </svg>
          {label}
        </li>
      ))}
    </ul>
  );
}
