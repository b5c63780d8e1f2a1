/** The forward pass. Each analysis is a walk, and any number of them share one reading of the pages. */
import { oncePerTrace } from './derived';
import { mending, putOnShelf, takeFromShelf, type Volume } from './shelf';
import type { Progress } from './source';
import type { Trace } from './trace';

const QUICK = ['lock', 'thread', 'b', 'cpu', 'socket'] as const;
type Values = Record<(typeof QUICK)[number], Int32Array> & { time: Float64Array };

/** Some events in order, as a rule a page's. Its arrays are used again for the next. */
export interface Stretch {
  events: Int32Array;
  /** For each of them, `Trace.pair`. Both events of a pair are in the stretch. */
  pairs: Int32Array;
  /** Those that are in no quiet pair. */
  ordinary: Int32Array;
  /** For the short paths: its values by their place in `events`. They may be missing without pairs. */
  values(): Values;
  /** The position after it. */
  end: number;
}

export interface Walk<Result> {
  take(stretch: Stretch): void;
  finish(): Result;
}

/** Cuts stretches out of a trace's pages. */
class Stretcher {
  private readonly all: Pick<Stretch, 'events' | 'pairs' | 'ordinary'>;
  /** Copies, since a walk that looks far back can drive a page out of the cache. */
  private readonly values: Values;
  private copied = -1;

  constructor(private readonly trace: Trace) {
    const room = (): Int32Array => new Int32Array(Math.min(trace.pageEvents, trace.length));
    this.all = { events: room(), pairs: room(), ordinary: room() };
    const time = new Float64Array(this.all.events.length);
    this.values = { lock: room(), thread: room(), b: room(), cpu: room(), socket: room(), time };
  }

  /** From a page's first event up to its end, or up to `limit`. */
  from(start: number, limit = this.trace.length): Stretch {
    const { pageEvents, pair } = this.trace;
    const count = Math.min(pageEvents, limit - start);
    const { events, pairs, ordinary } = this.all;
    const marks = pair.page(start / pageEvents);
    let found = 0;
    for (let i = 0; i < count; i++) {
      events[i] = start + i;
      if ((pairs[i] = i + marks[i] < count ? marks[i] : 0) === 0) ordinary[found++] = start + i;
    }
    return {
      events: events.subarray(0, count),
      pairs: pairs.subarray(0, count),
      ordinary: ordinary.subarray(0, found),
      values: () => (found < count ? this.valuesOf(start / pageEvents) : this.values),
      end: start + count,
    };
  }

  private valuesOf(page: number): Values {
    const { trace, values } = this;
    if (this.copied === page) return values;
    for (const name of QUICK) values[name].set(trace[name].page(page));
    values.time.set(trace.time.page(page));
    this.copied = page;
    return values;
  }
}

/** Some events that do not follow each other, taken as ordinary ones. */
export function stretchOf(trace: Trace, events: Int32Array, end: number): Stretch {
  const empty = new Stretcher(trace).from(0, 0);
  return { ...empty, events, pairs: new Int32Array(events.length), ordinary: events, end };
}

/** `start` is the first event of a page. */
export function* stretchesOf(trace: Trace, start = 0, end = trace.length): Generator<Stretch> {
  const stretcher = new Stretcher(trace);
  for (let at = start; at < end; at += trace.pageEvents) yield stretcher.from(at, end);
}

export function walk<Result>(walker: Walk<Result>, stretches: Iterable<Stretch>): Result {
  for (const stretch of stretches) walker.take(stretch);
  return walker.finish();
}

interface Run<Result> {
  position: number;
  walker?: Walk<Result>;
  result?: [Result];
}

/** A walk over the whole trace that is made once. It can be made a little at a time, beside others. */
export class Pass<Result> {
  private readonly runOf: (trace: Trace) => Run<Result>;

  constructor(
    private readonly find: (trace: Trace) => [Result] | undefined,
    private readonly begin: (trace: Trace) => Walk<Result>,
  ) {
    this.runOf = oncePerTrace(() => ({ position: 0 }));
  }

  /** Takes the passes on by about so many events. Returns the share of the trace that all have had. */
  static advance(trace: Trace, passes: readonly Pass<unknown>[], events: number): number {
    const runs = passes.map((pass) => pass.started(trace)).filter(({ walker }) => walker);
    let position = Math.min(trace.length, ...runs.map((run) => run.position));
    for (const stretch of stretchesOf(trace, position)) {
      for (const run of runs) {
        if (run.position !== position) continue;
        run.walker?.take(stretch);
        run.position = stretch.end;
      }
      events -= stretch.end - position;
      position = stretch.end;
      if (events <= 0 && position < trace.length) return position / trace.length;
    }
    for (const run of runs) {
      if (run.walker) run.result = [run.walker.finish()];
      run.walker = undefined;
    }
    return 1;
  }

  static runTogether(trace: Trace, passes: readonly Pass<unknown>[], progress?: Progress): void {
    for (let share = 0; share < 1;) {
      share = Pass.advance(trace, passes, trace.length / PROGRESS_STEPS);
      progress?.(share);
    }
  }

  readonly of = (trace: Trace): Result => {
    const run = this.runOf(trace);
    if (!run.result) Pass.advance(trace, [this], Infinity);
    return (run.result as [Result])[0];
  };

  private started(trace: Trace): Run<Result> {
    const run = this.runOf(trace);
    if (run.result || run.walker) return run;
    run.result = this.find(trace);
    if (!run.result) run.walker = this.begin(trace);
    return run;
  }
}

const PROGRESS_STEPS = 100;

/** A pass whose result is plain data, which joins the index. */
export function indexedPass<Result>(
  name: string,
  begin: (trace: Trace) => Walk<Result>,
): Pass<Result> {
  return new Pass(
    ({ shelf }) => takeFromShelf<Result>(shelf, name),
    (trace) => {
      const walker = begin(trace);
      return {
        take: (stretch) => walker.take(stretch),
        finish: () => putOnShelf(trace.shelf, name, walker.finish()),
      };
    },
  );
}

export type Entries<Entry> = (index: number) => Entry;

/** A pass that adds entries to the index as it goes. They are read back one at a time. */
export function seriesPass<Entry>(
  name: string,
  begin: (trace: Trace, add: (entry: Entry) => void) => Walk<void>,
): Pass<Entries<Entry>> {
  const write = (trace: Trace): Walk<Volume<Entry>> => {
    const writer = trace.shelf.begin<Entry>(name);
    const walker = begin(trace, (entry) => writer.add(entry));
    return {
      take: (stretch) => walker.take(stretch),
      finish() {
        walker.finish();
        return writer.close();
      },
    };
  };
  const read = (trace: Trace, volume: Volume<Entry>): Entries<Entry> =>
    mending(volume, () => walk(write(trace), stretchesOf(trace)));
  return new Pass(
    (trace) => {
      const volume = trace.shelf.find<Entry>(name);
      return volume && [read(trace, volume)];
    },
    (trace) => {
      const walker = write(trace);
      return { take: walker.take, finish: () => read(trace, walker.finish()) };
    },
  );
}
