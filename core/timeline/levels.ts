/**
 * The timeline's levels of detail. The trace is cut into tiles of equally many events. Each has a
 * summary in the index, and so has each group of eight, and so on up to the whole. A view is put
 * together from the coarsest summaries that are fine enough, and from tiles that are replayed.
 */
import { lockTable } from '../analysis/survey';
import { Recent } from '../groups';
import type { TimeRange, Viewport } from '../protocol';
import { machineSpacing } from '../replay/thread-history';
import { oncePerTrace } from '../trace/derived';
import { Kind } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { seriesPass, type Entries, type Pass, type Walk } from '../trace/walk';
import { CELLS, cellsOf } from './coverage';
import { TrackWriter, type WriterState } from './track-index';
import { changesOf, indexIn, joined, noChanges, putChanges } from './tracks';
import type { Changes, Family, Piece } from './tracks';

const FAN = 8;
/** A summary keeps the changes of a track that has at most so many. */
const MOST_EXACT = 96;
/** Locks are summarised in groups, as their lanes come into sight. The first has all other tracks. */
const LOCKS_A_GROUP = 64;
const TILES_KEPT = 12;
const NODES_KEPT = 192;
/** A node of the first pass is stored in so many parts at most, each for some threads. */
const MOST_SHARDS = 16;
const LEAST_THREADS_A_SHARD = 64;

type Entry = Piece | WriterState | null;

/** Which pass has a track's summaries, and in which part of its nodes. */
export interface Home {
  group: number;
  shard: number;
}

function threadsPerShard({ threads }: Trace): number {
  return Math.max(LEAST_THREADS_A_SHARD, Math.ceil(threads.length / MOST_SHARDS));
}

/** After a node's parts comes one more entry. For a tile of group 0, that is the state after it. */
function shardsOf(trace: Trace, group: number): number {
  return group === 0 ? Math.ceil(trace.threads.length / threadsPerShard(trace)) || 1 : 1;
}

/** The CPUs' tracks are at home with the first thread's. */
export function homeOfThread(trace: Trace, thread: number): Home {
  const shard = trace.threads[thread] ? Math.floor(thread / threadsPerShard(trace)) : 0;
  return { group: 0, shard };
}

/** The lock with the most waiting first. Those that are never taken come last. */
export const rankedLocks = oncePerTrace((trace): { locks: Int32Array; ranks: Int32Array } => {
  const { ranked } = lockTable(trace);
  const locks = new Int32Array(trace.locks.length);
  const ranks = new Int32Array(trace.locks.length).fill(-1);
  let next = 0;
  const add = (lock: number): void => void (locks[(ranks[lock] = next++)] = lock);
  ranked.forEach(add);
  ranks.forEach((rank, lock) => rank < 0 && add(lock));
  return { locks, ranks };
});

export function homeOfLock(trace: Trace, lock: number): Home {
  return { group: Math.floor(rankedLocks(trace).ranks[lock] / LOCKS_A_GROUP), shard: 0 };
}

class Tiling {
  readonly events: number;
  readonly count: number;
  /** The level that has a single node. */
  readonly top: number = 0;

  constructor(private readonly trace: Trace) {
    this.events = machineSpacing(trace);
    this.count = Math.max(1, Math.ceil(trace.length / this.events));
    while (FAN ** this.top < this.count) this.top++;
  }

  rangeOf(level: number, index: number): TimeRange {
    const [from, to] = [index, index + 1].map((node) => {
      const event = node * FAN ** level * this.events;
      return event < this.trace.length
        ? this.trace.time.atPageStart(event)
        : durationOf(this.trace);
    });
    return { from, to };
  }

  /** The levels whose nodes are complete with this tile. */
  completedBy(tile: number): number {
    if (tile === this.count - 1) return this.top;
    let level = 0;
    while ((tile + 1) % FAN ** (level + 1) === 0) level++;
    return level;
  }

  /** A node follows its children in the index. */
  entryOf(level: number, index: number): number {
    const tile = Math.min((index + 1) * FAN ** level, this.count) - 1;
    let entry = level;
    for (let span = 1; span <= tile; span *= FAN) entry += Math.floor(tile / span);
    return entry;
  }
}

/** `familyOf` gives nothing for a track that is to be left out. */
function summarise(pieces: readonly Piece[], familyOf: (key: number) => Family | undefined): Piece {
  const all = new Set<number>();
  for (const piece of pieces) for (const key of piece.keys) if (familyOf(key)) all.add(key);
  const keys = Int32Array.from(all).sort();
  const starts = new Int32Array(keys.length + 1);
  const firsts = new Float64Array(keys.length).fill(NaN);
  const cells = new Map<number, Uint8Array>();
  const exact = Array.from(keys, (key, i): Changes => {
    for (const piece of pieces)
      if (Number.isNaN(firsts[i])) firsts[i] = piece.firsts[indexIn(piece, key)] ?? NaN;
    const isDense = pieces.some((piece) => piece.cells.has(key));
    let changes = isDense ? NOTHING : joined(pieces.map((piece) => changesOf(piece, key)));
    if (isDense || changes.events.length > MOST_EXACT) {
      cells.set(key, cellsOf(pieces, key, familyOf(key)?.states.length ?? 0));
      changes = NOTHING;
    }
    starts[i + 1] = starts[i] + changes.events.length;
    return changes;
  });
  const changes = noChanges(starts[keys.length]);
  exact.forEach((one, i) => putChanges(changes, starts[i], one));
  const [{ from }, { to }] = [pieces[0], pieces[pieces.length - 1]];
  return { from, to, keys, starts, firsts, cells, ...changes };
}

const NOTHING = noChanges(0);

function summarising(trace: Trace, group: number, add: (entry: Entry) => void): Walk<void> {
  const tiling = new Tiling(trace);
  const writer = new TrackWriter(trace);
  const { ranks } = rankedLocks(trace);
  const isInGroup = (lock: number): boolean => Math.floor(ranks[lock] / LOCKS_A_GROUP) === group;
  const { holding, waiting, cpus, ...ofThreads } = writer.tracks;
  const plain = Object.values(ofThreads);
  const perShard = threadsPerShard(trace);
  const shards = Array.from({ length: shardsOf(trace, group) }, (_, shard) => ({
    children: Array.from({ length: tiling.top + 1 }, (): Piece[] => []),
    familyOf(key: number): Family | undefined {
      if (key >= holding.first) {
        const family = key < waiting.first ? holding : waiting;
        return shard === 0 && isInGroup(key - family.first) ? family : undefined;
      }
      if (group > 0) return undefined;
      if (key >= cpus.first) return shard === 0 ? cpus : undefined;
      const family = plain[Math.floor(key / trace.threads.length)];
      return Math.floor((key - family.first) / perShard) === shard ? family : undefined;
    },
  }));
  let tile = 0;
  return {
    take({ events, end }) {
      if (tiling.count === 1) return;
      for (let i = 0; i < events.length; i++) {
        const event = events[i];
        const kind = trace.kind.get(event);
        const isSection = kind === Kind.Acquire || kind === Kind.Release;
        if (group === 0 || !isSection || isInGroup(trace.lock.get(event))) writer.take(event);
      }
      if (end % tiling.events !== 0 && end < trace.length) return;
      const pieces = [writer.piece(tiling.rangeOf(0, tile))];
      for (let level = 0; level <= tiling.completedBy(tile); level++) {
        for (const { children, familyOf } of shards) {
          const piece = summarise(level === 0 ? pieces : children[level - 1].splice(0), familyOf);
          add(piece);
          children[level].push(piece);
        }
        add(level === 0 && group === 0 ? writer.state() : null);
      }
      tile++;
    },
    finish: () => undefined,
  };
}

const passes = new Map<number, Pass<Entries<Entry>>>();

export function timelinePass(group: number): Pass<Entries<Entry>> {
  const pass =
    passes.get(group) ??
    seriesPass<Entry>(`timeline-${group}`, (trace, add) => summarising(trace, group, add));
  passes.set(group, pass);
  return pass;
}

export class Levels {
  readonly tracks: TrackWriter['tracks'];
  private readonly tiling: Tiling;
  private readonly writer: TrackWriter;
  private readonly tiles = new Recent<number, Piece>(TILES_KEPT);
  private readonly nodes = new Recent<string, Piece>(NODES_KEPT);

  constructor(private readonly trace: Trace) {
    this.tiling = new Tiling(trace);
    this.writer = new TrackWriter(trace);
    this.tracks = this.writer.tracks;
  }

  /** They follow each other, and cover the view. `next` is the first tile after them. */
  piecesIn({ from, to, columns }: Viewport, home: Home): { pieces: Piece[]; next: number } {
    const { tiling } = this;
    const widest = ((to - from) / columns) * CELLS;
    const pieces: Piece[] = [];
    let next = tiling.count;
    const visit = (level: number, index: number): void => {
      const range = tiling.rangeOf(level, index);
      const [first, end] = [index, index + 1].map((node) => node * FAN ** level);
      const isBefore = range.to < from && end < tiling.count;
      if (first >= tiling.count || isBefore || (range.from > to && first > 0)) return;
      next = end;
      if (tiling.count > 1 && range.to - range.from <= widest)
        pieces.push(this.node(home, level, index));
      else if (level === 0) pieces.push(this.tile(index));
      else for (let child = 0; child < FAN; child++) visit(level - 1, index * FAN + child);
    };
    visit(tiling.top, 0);
    return { pieces, next };
  }

  /** When the track first changes from a tile on, or else the end of the trace. */
  nextChange(key: number, tile: number, home: Home): number {
    for (let level = 0; tile < this.tiling.count; tile += FAN ** level) {
      while (level < this.tiling.top && tile % FAN ** (level + 1) === 0) level++;
      const piece = this.node(home, level, tile / FAN ** level);
      const time = piece.firsts[indexIn(piece, key)];
      if (time >= 0) return time;
    }
    return durationOf(this.trace);
  }

  private node({ group, shard }: Home, level: number, index: number): Piece {
    const { trace } = this;
    const entry = this.tiling.entryOf(level, index) * (shardsOf(trace, group) + 1) + shard;
    return this.nodes.get(`${group} ${entry}`, () => timelinePass(group).of(trace)(entry) as Piece);
  }

  private stateAfter(tile: number): WriterState {
    const entry = (this.tiling.entryOf(0, tile) + 1) * (shardsOf(this.trace, 0) + 1) - 1;
    return timelinePass(0).of(this.trace)(entry) as WriterState;
  }

  private tile(index: number): Piece {
    const { tiling, writer, trace } = this;
    return this.tiles.get(index, () => {
      writer.restore(index === 0 ? undefined : this.stateAfter(index - 1));
      const end = Math.min((index + 1) * tiling.events, trace.length);
      for (let event = index * tiling.events; event < end; event++) writer.take(event);
      return writer.piece(tiling.rangeOf(0, index));
    });
  }
}
