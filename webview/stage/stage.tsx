/** The picture at the playhead, between the lock's running totals and the legend. */
import type { JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { LockView, Overview } from '../../core/protocol';
import { formatCount } from '../../core/units';
import { useSize } from '../hooks/use-size';
import { prefersStillness } from '../theme';
import { usePlayer, useViewer } from '../viewer-context';
import { castOf } from './compose';
import { Legend } from './legend';
import { Picture } from './picture';
import type { Look } from './scene';

export function Stage({
  look = {},
  label = 'Stage',
}: {
  look?: Look;
  label?: string;
}): JSX.Element {
  const { overview, player } = useViewer();
  const frame = usePlayer((state) => state.frame);
  const users = usePlayer((state) => state.users);
  const cast = useMemo(() => castOf(overview, users, look), [users, JSON.stringify(look)]);
  const floor = useRef<HTMLDivElement>(null);
  const room = useSize(floor);
  const lock = frame?.lock;
  const motionMs = prefersStillness() ? 0 : player.state.motionMs;
  return (
    <section class="stage" aria-label={label} data-testid="stage">
      {lock && <Totals lock={lock} overview={overview} />}
      <div ref={floor} class="floor" tabIndex={0} role="group" aria-label="Picture">
        {lock && room.width > 0 && (
          <Picture key={lock.lock} {...{ frame, lock, cast, room, motionMs }} />
        )}
      </div>
      {lock && <Legend lock={lock} cast={cast} />}
    </section>
  );
}

function Totals({ lock, overview }: { lock: LockView; overview: Overview }): JSX.Element {
  const { acquisitions, cpuMoves, socketMoves } = lock.totals;
  const totals: [shown: boolean, count: number, label: string][] = [
    [true, acquisitions, 'sections'],
    [overview.cpus.length > 1, cpuMoves, 'CPU changes'],
    [overview.sockets.length > 1, socketMoves, 'socket changes'],
  ];
  const summary = lock.waitsOnly ? 'the trace has only the waits for this lock' : lock.summary;
  return (
    <div class="stage-top">
      <span class="clip" title={summary}>
        {summary}
      </span>
      {totals.map(
        ([shown, count, label]) =>
          shown &&
          !lock.waitsOnly && (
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
