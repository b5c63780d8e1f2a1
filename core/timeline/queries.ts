import type { Mark, LaneId, LaneView, TimelineQueries, TimelineView } from '../protocol';
import type { TrackView, Viewport } from '../protocol';
import { Use } from '../trace/census';
import { usersOf } from '../trace/lock-index';
import { positionAt, type Trace } from '../trace/trace';
import { coverageOf, summarize, type Summary } from './coverage';
import { changesIn, handoffsIn, lockRef, marksIn, spansOf } from './spans';
import { toExecutor, toHolder, toLock, type Attribution } from './spans';
import { indexTracks, type TrackIndex } from './track-index';
import { IDLE, timeOfChange, type TrackFamily } from './tracks';
import { indexVcpuTracks, toVcpu, type VcpuTracks } from './vcpu-tracks';

const MAX_COLUMNS = 8192;
const MAX_LANES = 256;
/** How close things may lie, on average, and still be sent one by one. */
const COLUMNS_PER_CHANGE = 3;
const COLUMNS_PER_HANDOFF = 12;
const MARKED_EVENTS_PER_COLUMN = 4;
const COLUMNS_PER_MARK = 20;

/** The index is built for the first query that needs it. */
export function timelineQueries(trace: Trace): TimelineQueries {
  let timeline: Timeline | undefined;
  return {
    timeline: ({ lanes, lock, ...viewport }) => {
      timeline ??= new Timeline(trace);
      return timeline.view(bounded(viewport), lanes.slice(0, MAX_LANES), lock);
    },
    density: (viewport) => densityOf(trace, bounded(viewport)),
    neighbourhood: ({ position, events }) => {
      const timeAt = (event: number): number =>
        trace.time.get(Math.max(Math.min(event, trace.length - 1), 0)) ?? 0;
      return { from: timeAt(position - 1 - events), to: timeAt(position - 1 + events) };
    },
    users: ({ lock }) => usersOf(trace, lock, Use.Asks),
  };
}

function bounded({ from, to, columns }: Viewport): Viewport {
  return {
    from,
    to: Math.max(to, from + 1),
    columns: Math.min(Math.max(Math.round(columns) || 1, 1), MAX_COLUMNS),
  };
}

function densityOf(trace: Trace, { from, to, columns }: Viewport): number[] {
  let before = positionAt(trace, Math.ceil(from) - 1);
  return Array.from({ length: columns }, (_, column) => {
    const after = positionAt(trace, from + ((to - from) * (column + 1)) / columns);
    const count = after - before;
    before = after;
    return count;
  });
}

class Timeline {
  private readonly index: TrackIndex;
  private readonly virtual: VcpuTracks;
  private readonly summaries = new Map<TrackFamily, Map<number, Summary>>();
  private ranking: Uint32Array | undefined;

  constructor(private readonly trace: Trace) {
    this.index = indexTracks(trace);
    this.virtual = indexVcpuTracks(trace);
  }

  view(viewport: Viewport, ids: LaneId[], lock: number | null): TimelineView {
    const { trace, index } = this;
    const lanes = ids.map((id) => this.lane(id, viewport));
    if (lock === null) return { lanes, handoffs: [], marks: [] };

    const holding = index.holding.track(lock);
    const [first, end] = changesIn(trace, holding, viewport);
    const readable = ((end - first) / 2) * COLUMNS_PER_HANDOFF <= viewport.columns;
    if (!readable) return { lanes, handoffs: [], marks: [] };
    return {
      lanes,
      handoffs: handoffsIn(trace, holding, index.waiting.track(lock), viewport),
      marks: uncrowded(
        marksIn(trace, lock, viewport, viewport.columns * MARKED_EVENTS_PER_COLUMN),
        viewport.columns,
      ),
    };
  }

  private lane(id: LaneId, viewport: Viewport): LaneView {
    const { activity, scheduling, recording, holding, waiting, cpus } = this.index;
    const at = id.kind === 'ranked-lock' ? this.rankedLocks()[id.index] : id.index;
    const view = (family: TrackFamily, owner?: Attribution): TrackView =>
      this.trackView(family, at, viewport, owner);
    const isStopped = id.kind === 'thread' && this.virtual.threads.changesOf(at) > 0;
    const stopped = isStopped ? [view(this.virtual.threads)] : [];
    switch (id.kind) {
      case 'thread':
        return {
          id,
          tracks: [view(activity, toLock), view(scheduling), ...stopped, view(recording)],
        };
      case 'vcpu':
        return { id, tracks: [view(this.virtual.vcpus)] };
      case 'pcpu':
        return { id, tracks: [view(this.virtual.pcpus, toVcpu)] };
      case 'cpu':
        return { id, tracks: [view(cpus, toExecutor)] };
      case 'lock':
      case 'ranked-lock':
        if (!this.trace.locks[at]) return { id, tracks: [] };
        return {
          id,
          lock: lockRef(this.trace, at),
          tracks: [view(waiting), view(holding, toHolder)],
        };
    }
  }

  private trackView(
    family: TrackFamily,
    at: number,
    viewport: Viewport,
    owner?: Attribution,
  ): TrackView {
    const { trace } = this;
    const track = family.track(at);
    const [first, end] = changesIn(trace, track, viewport);
    if ((end - first) * COLUMNS_PER_CHANGE <= viewport.columns) {
      return { detail: 'spans', spans: spansOf(trace, track, viewport, owner) };
    }
    const summaries = this.summaries.get(family) ?? new Map<number, Summary>();
    const summary = summaries.get(at) ?? summarize(track, trace.time);
    this.summaries.set(family, summaries.set(at, summary));
    return { detail: 'coverage', coverage: coverageOf(track, summary, trace.time, viewport) };
  }

  /** By how long anyone waited, then by use. */
  private rankedLocks(): Uint32Array {
    if (this.ranking) return this.ranking;
    const { waiting, holding } = this.index;
    const waited = Float64Array.from(this.trace.locks, (_, lock) =>
      waiting.changesOf(lock) === 0 ? 0 : this.timeWaited(lock),
    );
    this.ranking = Uint32Array.from(waited.keys()).sort(
      (a, b) => waited[b] - waited[a] || holding.changesOf(b) - holding.changesOf(a) || a - b,
    );
    return this.ranking;
  }

  private timeWaited(lock: number): number {
    const track = this.index.waiting.track(lock);
    const { time } = this.trace;
    let total = 0;
    for (let change = 0; change < track.values.length; change++) {
      if (track.values[change] === IDLE) continue;
      total += timeOfChange(track, time, change + 1) - timeOfChange(track, time, change);
    }
    return total;
  }
}

/** Leaves out each kind of mark that would bury some lane. Zooming in brings it back. */
function uncrowded(marks: Mark[], columns: number): Mark[] {
  const counts = new Map<string, number>();
  const crowded = new Set<string>();
  for (const { ev, thread } of marks) {
    const count = (counts.get(`${ev} ${thread}`) ?? 0) + 1;
    counts.set(`${ev} ${thread}`, count);
    if (count * COLUMNS_PER_MARK > columns) crowded.add(ev);
  }
  return marks.filter(({ ev }) => !crowded.has(ev));
}
