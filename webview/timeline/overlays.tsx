/** What lies over a canvas, so that it can move without the canvas being painted again. */
import type { JSX } from 'preact';
import type { TimeRange } from '../../core/protocol';
import { usePlayer } from '../viewer-context';

function percent(time: number, { from, to }: TimeRange): number {
  return Math.min(Math.max((100 * (time - from)) / (to - from), -1), 101);
}

export function Playhead({ within }: { within: TimeRange }): JSX.Element {
  const time = usePlayer((state) => state.time);
  return <div class="playhead" style={{ left: `${percent(time, within)}%` }} />;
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
