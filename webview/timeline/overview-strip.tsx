/** The whole trace at a glance: how busy it is, and which part the lanes show. */
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { TimeRange } from '../../core/protocol';
import { useQuery } from '../hooks/use-query';
import { useSize } from '../hooks/use-size';
import { useViewer } from '../viewer-context';
import { useCanvas, type Brush } from './canvas';
import { trackDrag } from './drag';
import { Playhead, Stretch } from './overlays';
import type { TimeWindow } from './time-window';

interface OverviewStripProps {
  timeWindow: TimeWindow;
  range: TimeRange | null;
}

export function OverviewStrip({ timeWindow, range }: OverviewStripProps): JSX.Element {
  const { overview, player } = useViewer();
  const box = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const size = useSize(box);
  const whole = { from: 0, to: Math.max(overview.durationNs, 1) };
  const { answer } = useQuery('density', size.width ? { ...whole, columns: size.width / 2 } : null);
  useCanvas(canvas, size, (brush) => paintDensity(brush, answer ?? []), [answer]);

  const { from, to } = timeWindow;
  const zoomed = to - from < whole.to;
  const press = (event: PointerEvent): void =>
    trackDrag(event, {
      click: (at) => {
        const time = at * whole.to;
        player.seekTime(time);
        if (timeWindow.following || (time >= from && time <= to)) return;
        timeWindow.show({ from: time - (to - from) / 2, to: time + (to - from) / 2 });
      },
      drag: (start, now) => {
        const [a, b] = [start * whole.to, now * whole.to];
        if (zoomed && a >= from && a <= to) timeWindow.show({ from: from + b - a, to: to + b - a });
        else timeWindow.show({ from: Math.min(a, b), to: Math.max(a, b) });
      },
    });
  return (
    <div
      ref={box}
      class="strip"
      data-testid="overview-strip"
      title="Events over the whole trace. Click to seek, drag to zoom."
      onPointerDown={press}
    >
      <canvas ref={canvas} aria-hidden="true" />
      {range && <Stretch class="selection" range={range} within={whole} />}
      {zoomed && <Stretch class="window" range={timeWindow} within={whole} />}
      <Playhead within={whole} />
    </div>
  );
}

function paintDensity(brush: Brush, counts: number[]): void {
  const { width, height } = brush.size;
  const peak = Math.max(...counts, 1);
  const pitch = width / counts.length;
  const context = brush.use('--faint');
  counts.forEach((count, column) => {
    const bar = Math.ceil(Math.sqrt(count / peak) * (height - 3));
    context.fillRect(column * pitch, height - bar, pitch, bar);
  });
}
