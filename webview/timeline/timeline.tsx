import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { LaneId, LaneView, SpanState, TimelineView } from '../../core/protocol';
import { formatCount } from '../../core/units';
import { LongName } from '../controls/long-name';
import { Icon, IconButton } from '../controls/button';
import { useQuery } from '../hooks/use-query';
import { useSize } from '../hooks/use-size';
import { usePlayer, useStagedLock, useViewer } from '../viewer-context';
import { LaneCanvas, type TimelineProps } from './lane-canvas';
import {
  AXIS_HEIGHT,
  countLanes,
  LANE_HEIGHT,
  laneGroups,
  laneLabel,
  lanesFrom,
  rowOfThread,
} from './lanes';
import { MARK_STYLES } from './mark-styles';
import { showsOrdo } from './overlays';
import { OverviewStrip } from './overview-strip';
import { Sash, useTimelineHeight } from './sash';
import { SPAN_STYLES } from './span-styles';

const LABEL_WIDTH = 116;

export function Timeline(props: TimelineProps): JSX.Element {
  const { overview } = useViewer();
  const lock = useStagedLock();
  const users = usePlayer((state) => state.users);
  const groups = useMemo(() => laneGroups(overview, users), [users]);
  // The staged lock's lane stays on top of the ones that scroll.
  const fullHeight = AXIS_HEIGHT + (1 + countLanes(groups)) * LANE_HEIGHT;
  const [height, setHeight] = useTimelineHeight(fullHeight);
  const scroller = useRef<HTMLDivElement>(null);
  const outer = useSize(scroller);
  const size = { width: Math.max(outer.width - LABEL_WIDTH, 0), height: outer.height };
  const [first, setFirst] = useState(0);

  const { from, to } = props.timeWindow;
  const rows = Math.ceil((size.height - AXIS_HEIGHT) / LANE_HEIGHT) - 1;
  const acting = usePlayer((state) => state.frame?.event?.thread);
  const { following } = props.timeWindow;
  useEffect(() => {
    const row = following && acting !== undefined ? rowOfThread(groups, acting) : -1;
    // The last row may be cut off.
    if (row < 0 || rows < 2 || (row >= first && row < first + rows - 1)) return;
    scroller.current?.scrollTo(0, Math.max(row - Math.floor((rows - 1) / 2), 0) * LANE_HEIGHT);
  }, [acting, following, groups, rows]);
  const pinned: LaneId[] = lock === null ? [] : [{ kind: 'lock', index: lock }];
  const lanes = [...pinned, ...lanesFrom(groups, first, rows)];
  const ready = size.width > 0 && (lock !== null || overview.mainLock === null);
  const query = useQuery('timeline', ready ? { from, to, columns: size.width, lanes, lock } : null);

  return (
    <section class="timeline" aria-label="Timeline">
      <Sash height={height} onHeight={setHeight} />
      <div class="timeline-bar">
        <ZoomButtons {...props} />
        <OverviewStrip {...props} />
      </div>
      <div
        ref={scroller}
        class="lanes"
        tabIndex={0}
        role="group"
        aria-label="Lanes"
        style={{ height }}
        onScroll={(event) => setFirst(Math.ceil(event.currentTarget.scrollTop / LANE_HEIGHT))}
      >
        <div style={{ height: Math.max(fullHeight, height) }}>
          <div class="lanes-in-sight" style={{ height }}>
            <div class="lane-labels">
              {query.answer?.lanes.map((lane) => (
                <Label {...lane} />
              ))}
            </div>
            <LaneCanvas {...props} query={query} size={size} />
          </div>
        </div>
      </div>
      <div class="timeline-key">
        {groups.map(({ title, count }, i) => (
          <button
            type="button"
            class="link"
            title={`Scroll to the lanes of the ${title}`}
            onClick={() =>
              scroller.current?.scrollTo(0, countLanes(groups.slice(0, i)) * LANE_HEIGHT)
            }
          >
            {title} <span class="muted">{formatCount(count)}</span>
          </button>
        ))}
        {query.answer && <Key view={query.answer} ordo={showsOrdo(overview, props.timeWindow)} />}
      </div>
    </section>
  );
}

function ZoomButtons({ timeWindow }: TimelineProps): JSX.Element {
  return (
    <div class="cluster">
      <IconButton icon="zoom-in" label="Zoom in" keys="W" onClick={() => timeWindow.zoom(2)} />
      <IconButton icon="zoom-out" label="Zoom out" keys="S" onClick={() => timeWindow.zoom(0.5)} />
      <IconButton icon="screen-full" label="Whole trace" keys="0" onClick={timeWindow.fit} />
      <IconButton
        icon="target"
        class="switch"
        label="Follow the playhead"
        keys="F"
        pressed={timeWindow.following}
        onClick={timeWindow.toggleFollow}
      />
    </div>
  );
}

function Label(lane: LaneView): JSX.Element {
  const { overview, player } = useViewer();
  const label = laneLabel(overview, lane);
  const { lock } = lane;
  if (!lock) {
    return (
      <div class="lane-label" title={label}>
        <span class="clip">{label}</span>
      </div>
    );
  }
  return (
    <button
      type="button"
      class="lane-label"
      aria-label={`Show ${label}`}
      title={label}
      onClick={() => player.seek({ lock: lock.lock })}
    >
      <Icon name="lock" />
      <LongName name={label} />
    </button>
  );
}

/** Explains only what is in sight. */
function Key({ view, ordo }: { view: TimelineView; ordo: boolean }): JSX.Element {
  const seen = new Set<SpanState>();
  for (const track of view.lanes.flatMap(({ tracks }) => tracks)) {
    const parts = track.detail === 'spans' ? track.spans : track.coverage;
    for (const { state } of parts) seen.add(state);
  }
  const states = (Object.keys(SPAN_STYLES) as SpanState[]).filter((state) => seen.has(state));
  const marks = new Set(view.marks.map(({ ev }) => ev));
  return (
    <ul class="legend">
      {states.map((state) => {
        const { label, colour, height, hatched } = SPAN_STYLES[state];
        const style = { color: `var(${colour})`, height: Math.min(height, 10) };
        return (
          <li key={state}>
            <span class={hatched ? 'swatch hatched' : 'swatch'} style={style} />
            {label}
          </li>
        );
      })}
      {ordo && (
        <li>
          <span class="swatch ordo-swatch" />
          no order across CPUs
        </li>
      )}
      {view.handoffs.length > 0 && <li>↘ hand-off</li>}
      {[...MARK_STYLES]
        .filter(([ev]) => marks.has(ev))
        .map(([, { label, colour, shape }]) => (
          <li key={label}>
            <svg viewBox="-6 -6 12 12" width={11} height={11} aria-hidden="true">
              <path d={shape} style={{ fill: `var(${colour})` }} />
            </svg>
            {label}
          </li>
        ))}
    </ul>
  );
}
