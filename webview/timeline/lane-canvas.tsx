/** The lanes themselves, and what the pointer does on them. */
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { TimeRange } from '../../core/protocol';
import type { QueryState } from '../hooks/use-query';
import type { Size } from '../hooks/use-size';
import { useViewer } from '../viewer-context';
import { useCanvas } from './canvas';
import { shareAt, trackDrag } from './drag';
import { AXIS_HEIGHT, LANE_HEIGHT } from './lanes';
import { OrdoBand, Playhead, Stretch } from './overlays';
import { paintLanes } from './paint-lanes';
import { SpanTip, type Hover } from './span-tip';
import type { TimeWindow } from './time-window';

export interface TimelineProps {
  timeWindow: TimeWindow;
  range: TimeRange | null;
  onRange: (range: TimeRange | null) => void;
}

type LaneCanvasProps = TimelineProps & { query: QueryState<'timeline'>; size: Size };

export function LaneCanvas(props: LaneCanvasProps): JSX.Element {
  const { timeWindow, range, onRange, size } = props;
  const { answer: view, asked, error } = props.query;
  const { overview, player } = useViewer();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [hover, setHover] = useState<Hover | null>(null);
  const { from, to } = timeWindow;
  const timeAt = (share: number): number => from + share * (to - from);
  useCanvas(
    canvas,
    size,
    (brush) => view && asked && paintLanes(brush, { overview, view, asked, shown: timeWindow }),
    [view, from, to],
  );

  const press = (event: PointerEvent): void =>
    trackDrag(event, {
      click: (at) => {
        // The picture must not move from under the pointer.
        timeWindow.show(timeWindow);
        player.seekTime(timeAt(at));
      },
      drag: (start, now) => {
        if (event.shiftKey || event.button === 1) {
          timeWindow.show({ from: timeAt(start - now), to: timeAt(1 + start - now) });
        } else {
          const [first, last] = [Math.min(start, now), Math.max(start, now)];
          onRange({ from: Math.floor(timeAt(first)), to: Math.ceil(timeAt(last)) });
        }
      },
    });
  const wheel = (event: JSX.TargetedWheelEvent<HTMLElement>): void => {
    const { deltaX, deltaY } = event;
    if (event.ctrlKey || event.metaKey) {
      const notch = Math.min(Math.max(deltaY, -40), 40);
      timeWindow.zoom(2 ** (-notch / 60), timeAt(shareAt(event.currentTarget, event.clientX)));
    } else if (event.shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) {
      timeWindow.pan((deltaX || deltaY) / size.width);
    } else return;
    event.preventDefault();
  };
  const point = (event: JSX.TargetedPointerEvent<HTMLElement>): void => {
    const { clientX: x, clientY: y, currentTarget } = event;
    const { top } = currentTarget.getBoundingClientRect();
    const row = Math.floor((y - top - AXIS_HEIGHT) / LANE_HEIGHT);
    const reach = (2 * (to - from)) / size.width;
    setHover(event.buttons ? null : { x, y, row, reach, time: timeAt(shareAt(currentTarget, x)) });
  };

  const lane = hover && view?.lanes[hover.row];
  return (
    <div
      class="plot"
      data-testid="lanes"
      data-from={from}
      data-to={to}
      onPointerDown={press}
      onPointerMove={point}
      onPointerLeave={() => setHover(null)}
      onWheel={wheel}
    >
      <canvas ref={canvas} role="img" aria-label="What each thread, CPU and lock does over time" />
      {range && <Stretch class="selection" range={range} within={timeWindow} />}
      <OrdoBand within={timeWindow} />
      <Playhead within={timeWindow} />
      {!view && <p class="muted">{error ?? 'Laying out the lanes…'}</p>}
      {lane && <SpanTip lane={lane} hover={hover} />}
    </div>
  );
}
