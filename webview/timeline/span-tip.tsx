import type { JSX } from 'preact';
import type { LaneView, Overview, Span } from '../../core/protocol';
import { formatDuration } from '../../core/units';
import { threadName, useViewer } from '../viewer-context';
import { laneLabel } from './lanes';
import { SPAN_STYLES } from './span-styles';

export interface Hover {
  x: number;
  y: number;
  row: number;
  time: number;
  /** The time under two pixels, so that the thinnest span can be pointed at. */
  reach: number;
}

/** Says what lies under the pointer. */
export function SpanTip({ lane, hover }: { lane: LaneView; hover: Hover }): JSX.Element {
  const { overview } = useViewer();
  const { time, reach } = hover;
  const spans = lane.tracks.flatMap((track) => {
    if (track.detail !== 'spans') return [];
    const near = track.spans.filter(({ from, to }) => from - reach <= time && time <= to + reach);
    return near.toSorted((a, b) => a.to - a.from - (b.to - b.from)).slice(0, 1);
  });
  const side = hover.x > innerWidth / 2 ? { right: innerWidth - hover.x } : { left: hover.x };
  return (
    <div class="tip" role="tooltip" style={{ ...side, bottom: innerHeight - hover.y }}>
      <b>{laneLabel(overview, lane)}</b> <span class="muted">at {formatDuration(time)}</span>
      {spans.map((span) => (
        <div>
          {describe(overview, lane, span)} · {formatDuration(span.to - span.from)}
        </div>
      ))}
      {lane.tracks.some(({ detail }) => detail === 'coverage') && (
        <div class="muted">Zoom in to tell the spans apart.</div>
      )}
    </div>
  );
}

function describe(overview: Overview, lane: LaneView, span: Span): string {
  const { state, thread, lock, vcpu } = span;
  if (vcpu !== undefined) return `vCPU ${vcpu}: ${SPAN_STYLES[state].label}`;
  const who = thread === undefined ? '' : threadName(overview, thread);
  if (state === 'combining') return `runs the critical section of ${who}`;
  if (state === 'delegated')
    return `a combiner runs ${who ? `the critical section of ${who}` : 'its section'}`;
  if (state === 'wait') return lane.lock ? 'has waiters' : `waits for ${lock?.name ?? 'a lock'}`;
  if (state === 'read' && lane.lock) return 'has readers';
  return [who, SPAN_STYLES[state].label, lock?.name].filter(Boolean).join(' ');
}
