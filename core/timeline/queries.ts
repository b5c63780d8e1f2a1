import type { Mark, LaneId, LaneView, TimelineQueries, TimelineView } from '../protocol';
import type { TrackView, Viewport } from '../protocol';
import { Use } from '../trace/census';
import { usersOf } from '../trace/lock-index';
import { countUpTo, durationOf, type Trace } from '../trace/trace';
import { coverageOf } from './coverage';
import { homeOfLock, homeOfThread, Levels, rankedLocks, type Home } from './levels';
import { changesIn, handoffsIn, lockRef, marksIn, spansOf } from './spans';
import { toExecutor, toHolder, toLock, type Attribution } from './spans';
import { changesOf, IDLE, indexIn, joined, type Family, type Piece, type Track } from './tracks';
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
  const tolerance = (to - from) / columns / 4;
  let before = trace.time.countUpTo(Math.ceil(from) - 1);
  return Array.from({ length: columns }, (_, column) => {
    const after = trace.time.countUpTo(from + ((to - from) * (column + 1)) / columns, tolerance);
    const count = after - before;
    before = after;
    return count;
  });
}

/** The pieces that a view's tracks are read from. */
interface Source {
  pieces: Piece[];
  /** When a track next changes after them. */
  endOf(key: number): number;
}

class Timeline {
  private readonly levels: Levels;
  private readonly virtual: VcpuTracks;

  constructor(private readonly trace: Trace) {
    this.levels = new Levels(trace);
    this.virtual = indexVcpuTracks(trace);
  }

  view(viewport: Viewport, ids: LaneId[], lock: number | null): TimelineView {
    const { trace, levels } = this;
    const sources = new Map<string, Source>();
    const sourceOf = (home: Home): Source => {
      const key = `${home.group} ${home.shard}`;
      const source = sources.get(key) ?? this.source(viewport, home);
      sources.set(key, source);
      return source;
    };
    const lanes = ids.map((id) => this.lane(id, viewport, sourceOf));
    if (lock === null || !trace.locks[lock]) return { lanes, handoffs: [], marks: [] };

    const source = sourceOf(homeOfLock(trace, lock));
    const most = (2 * viewport.columns) / COLUMNS_PER_HANDOFF;
    const holding = trackOf(source, levels.tracks.holding, lock, viewport, most);
    const waiting = holding && trackOf(source, levels.tracks.waiting, lock, viewport, Infinity);
    if (!holding) return { lanes, handoffs: [], marks: [] };
    return {
      lanes,
      handoffs: waiting ? handoffsIn(trace, holding, waiting, viewport) : [],
      marks: uncrowded(
        marksIn(trace, lock, viewport, viewport.columns * MARKED_EVENTS_PER_COLUMN),
        viewport.columns,
      ),
    };
  }

  private source(viewport: Viewport, home: Home): Source {
    const { pieces, next } = this.levels.piecesIn(viewport, home);
    return { pieces, endOf: (key) => this.levels.nextChange(key, next, home) };
  }

  private lane(id: LaneId, viewport: Viewport, sourceOf: (home: Home) => Source): LaneView {
    const { trace } = this;
    const { activity, scheduling, recording, holding, waiting, cpus } = this.levels.tracks;
    const { tracks: virtual, piece } = this.virtual;
    const at = id.kind === 'ranked-lock' ? rankedLocks(trace).locks[id.index] : id.index;
    const viewIn =
      (source: Source) =>
      (family: Family, owner?: Attribution): TrackView => {
        const track = trackOf(source, family, at, viewport, viewport.columns / COLUMNS_PER_CHANGE);
        if (track) return { detail: 'spans', spans: spansOf(trace, track, viewport, owner) };
        const coverage = coverageOf(source.pieces, family.first + at, family, viewport);
        return { detail: 'coverage', coverage };
      };
    const ofVcpus = viewIn({ pieces: [piece], endOf: () => durationOf(trace) });
    switch (id.kind) {
      case 'thread': {
        const view = viewIn(sourceOf(homeOfThread(trace, at)));
        const isStopped = indexIn(piece, virtual.threads.first + at) >= 0;
        const stopped = isStopped ? [ofVcpus(virtual.threads)] : [];
        return {
          id,
          tracks: [view(activity, toLock), view(scheduling), ...stopped, view(recording)],
        };
      }
      case 'vcpu':
        return { id, tracks: [ofVcpus(virtual.vcpus)] };
      case 'pcpu':
        return { id, tracks: [ofVcpus(virtual.pcpus, toVcpu)] };
      case 'cpu':
        return { id, tracks: [viewIn(sourceOf(homeOfThread(trace, 0)))(cpus, toExecutor)] };
      case 'lock':
      case 'ranked-lock': {
        if (!trace.locks[at]) return { id, tracks: [] };
        const view = viewIn(sourceOf(homeOfLock(trace, at)));
        return { id, lock: lockRef(trace, at), tracks: [view(waiting), view(holding, toHolder)] };
      }
    }
  }
}

/** `undefined` if the view has more than `most` of its changes, or if they are not known one by one. */
function trackOf(
  source: Source,
  { first, size, states }: Family,
  index: number,
  viewport: Viewport,
  most: number,
): Track | undefined {
  const key = index >= 0 && index < size ? first + index : -1;
  if (source.pieces.some(({ cells }) => cells.has(key))) return undefined;
  const parts = source.pieces.map((piece) => changesOf(piece, key));
  const within = parts.reduce(
    (sum, { times }) => sum + countUpTo(times, viewport.to) - countUpTo(times, viewport.from),
    0,
  );
  if (within > most + parts.length) return undefined;
  const changes = joined(parts);
  const isOpen = (changes.values.at(-1) ?? IDLE) !== IDLE;
  const track = { ...changes, index, states, end: isOpen ? source.endOf(key) : Infinity };
  const [start, end] = changesIn(track, viewport);
  return end - start <= most ? track : undefined;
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
