/** Opens stored pages as a trace. */
import { Column, TimeColumn, type Paging } from './column';
import { packLocks, unpackLocks, type PackedLocks } from './numbered-lock';
import { PageWriter, type Directory } from './page-writer';
import { STORED } from './pages';
import { MemoryShelf, mending, type Shelf, type Volume } from './shelf';
import type { Draft, Tables, Trace } from './trace';

const PAGE_SHIFT = 13;
const STRIDE_SHIFT = 15;
/** For each column. All of them together take 29 MB. */
const EVENTS_KEPT = 1 << 19;
const TABLE_SLICE = 1 << 14;

/** No figure, finding or frame depends on these. */
export interface StoreOptions {
  shelf?: Shelf;
  /** A page has 2 to the power of this many events, and a stride likewise. */
  pageShift?: number;
  strideShift?: number;
  pagesKept?: number;
}

export interface Stored {
  tables: Tables;
  directory: Directory;
  volume: Volume<Uint8Array>;
}

export function pageWriter(
  tables: Pick<Tables, 'threads' | 'locks'>,
  events: number,
  { shelf = new MemoryShelf(), pageShift = PAGE_SHIFT }: StoreOptions,
): PageWriter {
  return new PageWriter(tables, events, pageShift, shelf.begin('events'));
}

export function store(draft: Draft, options: StoreOptions = {}): Stored {
  const { meta, threads, locks, sites, points, picture, samples, length } = draft;
  const writer = pageWriter(draft, length, options);
  writer.origin = 0;
  let next = 0;
  for (const [event, late] of draft.lateness) {
    writer.add(draft, next, event);
    writer.addLate(draft, event, late);
    next = event + 1;
  }
  writer.add(draft, next, length);
  return { tables: { meta, threads, locks, sites, points, picture, samples }, ...writer.close() };
}

export function seal(draft: Draft, options: Omit<StoreOptions, 'shelf'> = {}): Trace {
  const stored = store(draft, options);
  const { volume } = stored;
  return traceOf(stored, new MemoryShelf(), () => volume, options);
}

/** The trace on the shelf. `make` puts its events there if they are missing or damaged. */
export function shelvedTrace(shelf: Shelf, make: () => Stored, options: StoreOptions = {}): Trace {
  const stored = readHead(shelf) ?? writeHead(shelf, make());
  return traceOf(stored, shelf, () => make().volume, options);
}

type Head = [{ tables: Tables; directory: Directory }, ...PackedLocks[]];

/** Half a million locks go in slices, so that no copy of them all is ever made. */
function writeHead(shelf: Shelf, stored: Stored): Stored {
  if (shelf instanceof MemoryShelf) return stored;
  const { tables, directory } = stored;
  const writer = shelf.begin<Head[number]>('head');
  writer.add({ tables: { ...tables, locks: [] }, directory });
  for (let start = 0; start < tables.locks.length; start += TABLE_SLICE)
    writer.add(packLocks(tables.locks.slice(start, start + TABLE_SLICE)));
  writer.close();
  return stored;
}

function readHead(shelf: Shelf): Stored | undefined {
  const head = shelf.find<Head[number]>('head');
  const volume = head && shelf.find<Uint8Array>('events');
  const entries = Array.from({ length: volume ? head.length : 0 }, (_, index) => head?.at(index));
  if (!volume || entries.includes(undefined)) return undefined;
  const [{ tables, directory }, ...slices] = entries as Head;
  return { tables: { ...tables, locks: slices.flatMap(unpackLocks) }, directory, volume };
}

function traceOf(
  { tables, directory, volume }: Stored,
  shelf: Shelf,
  remake: () => Volume<Uint8Array>,
  options: StoreOptions,
): Trace {
  const { length, shift, starts, masks, census } = directory;
  const entryAt = mending(volume, remake);
  const pagingOf = (column: number): Paging => ({
    length,
    shift,
    pagesKept: options.pagesKept ?? EVENTS_KEPT >> shift,
    read: (page) => entryAt(page * (STORED.length + 1) + column),
  });
  const [kind, flags, thread, by, lock, cpu, socket, a, b, point, late, pair] = STORED.map(
    (name, index) => new Column(pagingOf(index + 1), masks[name]),
  );
  const time = new TimeColumn(pagingOf(0), starts);
  const { meta, threads, locks, sites, points, picture, samples } = tables;
  // Spelled out, so that every trace has the one shape that the loops are compiled for.
  return {
    time,
    kind,
    flags,
    thread,
    by,
    lock,
    cpu,
    socket,
    a,
    b,
    point,
    late,
    pair,
    length,
    pageEvents: 1 << shift,
    stride: 1 << Math.max(shift, options.strideShift ?? STRIDE_SHIFT),
    census,
    shelf,
    meta,
    threads,
    locks,
    sites,
    points,
    picture,
    samples,
  };
}
