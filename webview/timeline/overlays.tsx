/** What lies over a canvas, so that it can move without the canvas being painted again. */
import type { JSX } from 'preact';
import type { Overview, TimeRange } from '../../core/protocol';
import { usePlayer, useViewer } from '../viewer-context';

function percent(time: number, { from, to }: TimeRange): number {
  return Math.min(Math.max((100 * (time - from)) / (to - from), -1), 101);
}

export function Playhead({ within }: { within: TimeRange }): JSX.Element {
  const time = usePlayer((state) => state.time);
  return <div class="playhead" style={{ left: `${percent(time, within)}%` }} />;
}

/** Any narrower, and the band would hide behind the playhead. */
const NARROWEST_BAND = 0.002;

export function showsOrdo({ ordoBoundaryNs }: Overview, { from, to }: TimeRange): boolean {
  return (ordoBoundaryNs ?? 0) >= NARROWEST_BAND * (to - from);
}

/** An event of another CPU that lies inside it has no order against the playhead's. */
export function OrdoBand({ within }: { within: TimeRange }): JSX.Element | null {
  const { overview } = useViewer();
  const time = usePlayer((state) => state.time);
  const reach = overview.ordoBoundaryNs ?? 0;
  const range = { from: time - reach, to: time + reach };
  return showsOrdo(overview, within) ? <Stretch class="ordo-band" {...{ range, within }} /> : null;
}

interface StretchProps {
  class: string;
  range: TimeRange;
  within: TimeRange;
}

export function Stretch({ range, within, ...props }: StretchProps): JSX.Element {
  const left = percent(range.from, within);
  const width = percent(range.to, within) - left;
  return <div class={props.class} style={{ left: `${left}%`, width: `${width}%` }} />;
}
