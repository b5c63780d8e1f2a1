/** The stretch of time that the lanes show. */
import { useEffect, useRef } from 'preact/hooks';
import type { TimeRange } from '../../core/protocol';
import { useKept } from '../hooks/use-kept';
import { useViewer } from '../viewer-context';

export interface TimeWindow extends TimeRange {
  /** The window moves to keep the playhead's neighbourhood in sight. */
  following: boolean;
  show(range: TimeRange): void;
  /** Magnifies around `time`, by default the playhead or else the middle. */
  zoom(factor: number, time?: number): void;
  /** Moves by a share of the window's width. */
  pan(share: number): void;
  fit(): void;
  toggleFollow(): void;
}

const NARROWEST_NS = 20;
/** How many events on either side of the playhead a following window shows. */
const NEIGHBOURS = 120;

export function useTimeWindow(): TimeWindow {
  const { overview, player, host } = useViewer();
  const end = Math.max(overview.durationNs, NARROWEST_NS);
  const [kept, keep] = useKept('window', { from: 0, to: end, following: true });
  // Wheel events come faster than renders, and each builds on the one before.
  const current = useRef(kept);
  const focusedAt = useRef<number | null>(null);

  const set = ({ from, to }: TimeRange, following: boolean): void => {
    const width = Math.min(Math.max(to - from, NARROWEST_NS), end);
    const start = Math.min(Math.max((from + to - width) / 2, 0), end - width);
    current.current = { from: start, to: start + width, following };
    keep(current.current);
  };
  const focus = async (position: number): Promise<void> => {
    const near = await host.ask('neighbourhood', { position, events: NEIGHBOURS });
    const margin = (near.to - near.from) / 50;
    if (current.current.following) set({ from: near.from - margin, to: near.to + margin }, true);
  };
  const refocus = (position: number): void => {
    focusedAt.current = position;
    // The player reports a lost connection.
    focus(position).catch(() => undefined);
  };

  useEffect(
    () =>
      player.subscribe(() => {
        const position = player.state.frame?.position ?? 0;
        if (!current.current.following) return;
        // The whole trace shows until the playhead first moves.
        if (focusedAt.current === null && position === 0) return;
        const drift = Math.abs(position - (focusedAt.current ?? Infinity));
        if (drift > NEIGHBOURS * 0.75) refocus(position);
      }),
    [player],
  );

  return {
    ...kept,
    show: (range) => set(range, false),
    zoom(factor, time) {
      const { from, to } = current.current;
      const playhead = player.state.time;
      const fixed = time ?? (playhead >= from && playhead <= to ? playhead : (from + to) / 2);
      set({ from: fixed - (fixed - from) / factor, to: fixed + (to - fixed) / factor }, false);
    },
    pan(share) {
      const { from, to } = current.current;
      set({ from: from + (to - from) * share, to: to + (to - from) * share }, false);
    },
    fit: () => set({ from: 0, to: end }, false),
    toggleFollow() {
      set(current.current, !current.current.following);
      if (current.current.following) refocus(player.state.frame?.position ?? 0);
    },
  };
}
