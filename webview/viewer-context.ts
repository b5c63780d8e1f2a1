import { createContext } from 'preact';
import { useContext, useLayoutEffect, useState } from 'preact/hooks';
import type { Overview } from '../core/protocol';
import type { Host } from './host';
import type { Player, PlayerState } from './player';

/** What every part of the viewer shares once the trace has loaded. */
export interface Viewer {
  host: Host;
  overview: Overview;
  player: Player;
}

export const ViewerContext = createContext<Viewer | null>(null);

export function useViewer(): Viewer {
  const viewer = useContext(ViewerContext);
  if (!viewer) throw new Error('No trace has loaded.');
  return viewer;
}

/** One part of the player's state. The component is drawn again only when that part changes. */
export function usePlayer<Part>(select: (state: PlayerState) => Part): Part {
  const { player } = useViewer();
  const [, setPart] = useState(() => select(player.state));
  useLayoutEffect(() => player.subscribe(() => setPart(select(player.state))), [player]);
  return select(player.state);
}

export function useStagedLock(): number | null {
  return usePlayer(({ frame }) => frame?.lock?.lock ?? null);
}

export function threadName(overview: Overview, thread: number): string {
  return overview.threads[thread]?.name ?? 'an unknown thread';
}

const collator = new Intl.Collator('en', { numeric: true });

/** Puts t2 before t10. */
export function byName(a: { name: string }, b: { name: string }): number {
  return collator.compare(a.name, b.name);
}
