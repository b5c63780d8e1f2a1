/** The timeline's height, and the edge that changes it. */
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { useKept } from '../hooks/use-kept';
import { useSize } from '../hooks/use-size';
import { LANE_HEIGHT } from './lanes';

const LOWEST = 3 * LANE_HEIGHT;
/** What the stage and the bars keep of the window, by default and at least. */
const USUAL_REST = 610;
const LEAST_REST = 260;

/** Until the user sets it, the lanes take what they need of what the stage can spare. */
export function useTimelineHeight(needed: number): [number, (height: number) => void] {
  const [chosen, choose] = useKept('timeline-height', 0);
  const page = useSize(useRef(document.body)).height || innerHeight;
  const spare = Math.max(Math.min(page - USUAL_REST, page * 0.27), 5 * LANE_HEIGHT);
  const usual = Math.min(needed, Math.floor(spare / LANE_HEIGHT) * LANE_HEIGHT);
  return [Math.max(Math.min(chosen || usual, page - LEAST_REST), LOWEST), choose];
}

interface SashProps {
  height: number;
  onHeight: (height: number) => void;
}

export function Sash({ height, onHeight }: SashProps): JSX.Element {
  const grip = useRef(0);
  const resize = (next: number): void => onHeight(Math.max(next, LOWEST));
  return (
    <div
      class="sash"
      role="separator"
      tabIndex={0}
      aria-label="Height of the timeline"
      aria-valuenow={height}
      aria-valuemax={innerHeight}
      onPointerDown={(event) => {
        event.currentTarget.setPointerCapture(event.pointerId);
        grip.current = height + event.clientY;
      }}
      onPointerMove={({ currentTarget, pointerId, clientY }) => {
        if (currentTarget.hasPointerCapture(pointerId)) resize(grip.current - clientY);
      }}
      onKeyDown={({ key }) => {
        if (key === 'ArrowUp') resize(height + LANE_HEIGHT);
        if (key === 'ArrowDown') resize(height - LANE_HEIGHT);
      }}
    />
  );
}
