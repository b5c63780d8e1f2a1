/** The picture at the playhead, between the lock's running totals and the legend. */
import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { LockView, Overview } from '../../core/protocol';
import { formatCount } from '../../core/units';
import { useSize } from '../hooks/use-size';
import { prefersStillness } from '../theme';
import { usePlayer, useViewer } from '../viewer-context';
import { membersOf } from './cast';
import { drawnLock, type Layout } from './compose';
import { layoutOf } from './fit';
import { Legend } from './legend';
import { Picture } from './picture';
import type { Look } from './scene';

/** Two stages side by side take the smaller of their scales. */
export interface Pair {
  /** The other's. */
  scale: number;
  tell(own: number): void;
}

interface StageProps {
  look?: Look;
  label?: string;
  /** It will stand still for a while, so rows that have emptied may close. */
  settled?: boolean;
  pair?: Pair;
}

export function Stage({
  look = {},
  label = 'Stage',
  settled = false,
  pair,
}: StageProps): JSX.Element {
  const { overview, player } = useViewer();
  const frame = usePlayer((state) => state.frame);
  const users = usePlayer((state) => state.users);
  const floor = useRef<HTMLDivElement>(null);
  const room = useSize(floor);
  const lock = frame && drawnLock(frame);
  const layoutUpTo = (utmost?: number): Layout | null => {
    if (!lock || room.width === 0) return null;
    const lanes = frame.schedule?.lanes.map(({ thread }) => thread) ?? [];
    const members = membersOf(overview, [...users, ...(frame.company?.users ?? []), ...lanes]);
    return layoutOf(frame, lock, overview, members, { ...look, paired: !!pair }, room, utmost);
  };
  const own = useMemo(layoutUpTo, [frame?.lock?.lock, users, JSON.stringify(look), !pair, room]);
  const isLarger = !!own && !!pair && own.scale > pair.scale;
  const layout = useMemo(() => (isLarger ? layoutUpTo(pair.scale) : own), [own, pair?.scale]);
  useLayoutEffect(() => void (own && pair?.tell(own.scale)), [own]);
  const motionMs = prefersStillness() ? 0 : player.state.motionMs;
  const stepped = player.state.stepped && !settled;
  return (
    <section class="stage" aria-label={label} data-testid="stage">
      {frame?.lock && !look.isLesson && <Totals lock={frame.lock} overview={overview} />}
      <div ref={floor} class="floor" tabIndex={0} role="group" aria-label="Picture">
        {lock && layout && (
          <Picture key={lock.lock} {...{ frame, lock, layout, motionMs, stepped }} />
        )}
      </div>
      {lock && <Legend {...{ lock, overview, look }} />}
    </section>
  );
}

function Totals({ lock, overview }: { lock: LockView; overview: Overview }): JSX.Element {
  const { acquisitions, cpuMoves, socketMoves } = lock.totals;
  const totals: [shown: boolean, count: number, label: string][] = [
    [true, acquisitions, 'critical sections'],
    [overview.cpus.length > 1, cpuMoves, 'CPU changes'],
    [overview.sockets.length > 1, socketMoves, 'socket changes'],
  ];
  const summary = lock.waitsOnly ? 'the trace has only the waits for this lock' : lock.summary;
  return (
    <div class="stage-top">
      <span class="about">{summary}</span>
      {totals.map(
        ([shown, count, label]) =>
          shown &&
          !lock.waitsOnly &&
          !lock.object &&
          !lock.stamps && (
            <span
              class="total"
              title="Critical sections so far, and how often one ran elsewhere than the one before"
            >
              {label} <b>{formatCount(count)}</b>
            </span>
          ),
      )}
    </div>
  );
}
