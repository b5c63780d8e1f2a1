/** The Trace Event format, for Perfetto: a track for each thread, and a flow for each hand-off. */
import { appendTo } from '../groups';
import { findOnLock } from '../trace/lock-index';
import { describeLocation, locationOfSite, siteOf, threadName, titleOf } from '../trace/names';
import { choice } from '../replay/step';
import { Flag, isOfHypervisor, isTransfer, Kind, kindName, NONE } from '../trace/schema';
import type { Progress } from '../trace/source';
import { durationOf, type Trace } from '../trace/trace';
import { inertJson } from './json-text';

/**
 * A thread's slices must nest, so one that outlasts a slice under it is cut there and begun again.
 * One that would be cut more often than this stays whole, as an async slice on a track of its own.
 */
const MOST_CUTS = 2;
/** The share of the work that it takes to find those. */
const REHEARSAL = 0.25;

interface Slice {
  /** What ends it: `wait`, `away`, `stall`, `batch`, or a lock and its holder. */
  key: string;
  name: string;
  cat: string;
  args?: object;
  /** The event with which it began. */
  event: number;
  cuts: number;
}

interface Track {
  /** Outermost first. */
  nested: Slice[];
  /** These and the async ones, by key. */
  open: Map<string, Slice[]>;
}

export function* chromeTrace(trace: Trace, progress?: Progress): Generator<string> {
  const otherData = Object.fromEntries(trace.meta.notes.map(({ label, text }) => [label, text]));
  yield `{"displayTimeUnit":"ns","otherData":${inertJson(JSON.stringify(otherData))},"traceEvents":[`;
  const marks = { handoffs: handoffsOf(trace), async: new EventSet(trace.length) };
  const rehearsal = new Writer(trace, marks, true);
  for (let event = 0; event < trace.length; event++) {
    rehearsal.write(event);
    if (event % trace.stride === 0) progress?.((REHEARSAL * event) / trace.length);
    yield '';
  }
  const writer = new Writer(trace, marks, false);
  writer.describeTracks();
  for (let event = 0; event < trace.length; event++) {
    if (event % trace.stride === 0)
      progress?.(REHEARSAL + ((1 - REHEARSAL) * event) / trace.length);
    writer.write(event);
    yield writer.take();
  }
  writer.endAll();
  yield `${writer.take()}\n]}\n`;
}

/** One bit for each event. */
class EventSet {
  private readonly bits: Uint8Array;

  constructor(events: number) {
    this.bits = new Uint8Array(Math.ceil(events / 8));
  }

  add(event: number): void {
    this.bits[event >> 3] |= 1 << (event & 7);
  }

  has(event: number): boolean {
    return (this.bits[event >> 3] & (1 << (event & 7))) !== 0;
  }
}

interface Marks {
  handoffs: EventSet;
  /** The events with which a slice begins that does not nest. */
  async: EventSet;
}

/** Each release after which a waiter got the lock, and that acquisition. */
function handoffsOf(trace: Trace): EventSet {
  const { kind, flags, thread, lock } = trace;
  const marked = new EventSet(trace.length);
  const [releases, releasers] = [0, 0].map(() => new Int32Array(trace.locks.length).fill(NONE));
  for (let event = 0; event < trace.length; event++) {
    const index = lock.get(event);
    if (flags.get(event) & Flag.Recursive) continue;
    if (kind.get(event) === Kind.Release) {
      releases[index] = event;
      releasers[index] = thread.get(event);
    } else if (kind.get(event) === Kind.Acquire) {
      const isAwaited = flags.get(event) & Flag.Contended && releasers[index] !== thread.get(event);
      if (releases[index] !== NONE && isAwaited) {
        marked.add(releases[index]);
        marked.add(event);
      }
      releases[index] = NONE;
    }
  }
  return marked;
}

class Writer {
  private text = '';
  private separator = '\n';
  private now = 0;
  private readonly tracks: Track[];

  /** A rehearsal writes nothing. It fills `marks.async`. */
  constructor(
    private readonly trace: Trace,
    private readonly marks: Marks,
    private readonly isRehearsal: boolean,
  ) {
    this.tracks = trace.threads.map(() => ({ nested: [], open: new Map() }));
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return inertJson(text);
  }

  describeTracks(): void {
    const { trace } = this;
    // The labels go into the name, because that is what Perfetto has in sight.
    const labels = trace.meta.notes
      .filter(({ level }) => level !== 'info')
      .map(({ label }) => ` [${label}]`);
    const named = new Set<number>();
    trace.threads.forEach(({ pid }, thread) => {
      if (!named.has(pid))
        this.emit(thread, 'M', {
          name: 'process_name',
          args: { name: titleOf(trace) + labels.join('') },
        });
      named.add(pid);
      this.emit(thread, 'M', { name: 'thread_name', args: { name: threadName(trace, thread) } });
    });
  }

  write(event: number): void {
    const { trace } = this;
    const [thread, by, flags] = [
      trace.thread.get(event),
      trace.by.get(event),
      trace.flags.get(event),
    ];
    const kind = trace.kind.get(event);
    const lock = trace.lock.get(event) === NONE ? '' : trace.locks[trace.lock.get(event)].name;
    const inferred = flags & Flag.Inferred ? ' (inferred)' : '';
    this.now = trace.time.get(event);
    if (isTransfer(kind)) return;
    if (!isOfHypervisor(kind)) this.end(by, 'away');
    if (flags & Flag.Recursive) return;

    switch (kind) {
      case Kind.Request:
        return this.begin(thread, 'wait', 'wait', `wait for ${lock}`, event);
      case Kind.Wait:
        return this.begin(thread, 'wait', 'condition', `wait on ${lock}`, event);
      case Kind.Join:
        return this.begin(
          thread,
          'wait',
          'condition',
          `join ${threadName(trace, trace.a.get(event))}`,
          event,
        );
      case Kind.Abandon:
      case Kind.Unblock:
      case Kind.WaitEnd:
        return this.end(thread, 'wait');
      case Kind.Acquire: {
        const whose = by === thread ? '' : ` for ${threadName(trace, thread)}`;
        this.end(thread, 'wait');
        this.begin(
          by,
          this.sectionKey(event),
          'hold',
          `${flags & Flag.Read ? 'read' : 'hold'} ${lock}${whose}`,
          event,
        );
        return this.flow(event, { ph: 'f', bp: 'e' }, this.marks.async.has(event));
      }
      case Kind.Release:
        return this.end(by, this.sectionKey(event), event);
      case Kind.BatchBegin:
        return this.begin(
          by,
          `batch ${trace.lock.get(event)}`,
          'combining',
          `combine on ${lock}`,
          event,
        );
      case Kind.BatchEnd:
        return this.end(by, `batch ${trace.lock.get(event)}`);
      case Kind.Stall:
        return this.begin(by, 'stall', 'recorder', 'wait for the recorder', event);
      case Kind.StallEnd:
        return this.end(by, 'stall');
      case Kind.Preempt:
        return this.begin(thread, 'away', 'scheduler', `preempted${inferred}`, event);
      case Kind.OffCpu:
        return this.begin(
          thread,
          'away',
          'scheduler',
          `off CPU: ${choice('offCpu', trace.a.get(event)) ?? 'sleep'}${inferred}`,
          event,
        );
      case Kind.VcpuPreempt:
        return this.begin(thread, 'vcpu', 'hypervisor', 'vCPU preempted', event);
      case Kind.VcpuResume:
        return this.end(thread, 'vcpu');
      case Kind.Resume:
        return undefined;
      default: {
        const about = by === thread ? undefined : threadName(trace, thread);
        return this.emit(by, 'i', {
          name: kindName(kind),
          cat: 'event',
          s: 't',
          args: { lock: lock || undefined, about },
        });
      }
    }
  }

  endAll(): void {
    this.now = durationOf(this.trace);
    this.tracks.forEach(({ nested, open }, thread) => {
      nested.forEach(() => this.emit(thread, 'E'));
      for (const slice of [...open.values()].flat())
        if (this.marks.async.has(slice.event)) this.emitAsync(thread, 'e', slice);
    });
  }

  private sectionKey(event: number): string {
    return `${this.trace.lock.get(event)} ${this.trace.thread.get(event)}`;
  }

  private begin(thread: number, key: string, cat: string, name: string, event: number): void {
    const location = locationOfSite(this.trace, siteOf(this.trace, event));
    const args = location ? { site: describeLocation(location) } : undefined;
    if (key === 'wait') this.end(thread, key);
    const { nested, open } = this.tracks[thread];
    const slice = { key, cat, name, args, event, cuts: 0 };
    appendTo(open, key, slice);
    if (this.marks.async.has(event)) return this.emitAsync(thread, 'b', slice);
    nested.push(slice);
    this.emit(thread, 'B', { name, cat, args });
  }

  /** `release` may be the start of a hand-off. */
  private end(thread: number, key: string, release = NONE): void {
    const { nested, open } = this.tracks[thread];
    const slice = open.get(key)?.pop();
    if (!slice) return;
    if (open.get(key)?.length === 0) open.delete(key);
    if (this.marks.async.has(slice.event)) {
      this.flow(release, { ph: 's' }, true);
      return this.emitAsync(thread, 'e', slice);
    }
    const outlasting = nested.splice(nested.lastIndexOf(slice)).slice(1);
    outlasting.forEach(() => this.emit(thread, 'E'));
    this.flow(release, { ph: 's' }, false);
    this.emit(thread, 'E');
    for (const inner of outlasting) {
      if (++inner.cuts > MOST_CUTS && this.isRehearsal) {
        this.marks.async.add(inner.event);
        continue;
      }
      nested.push(inner);
      this.emit(thread, 'B', { name: inner.name, cat: inner.cat, args: inner.args });
    }
  }

  /** A flow binds to a slice of a thread. Where the hold is none, it gets one of no length. */
  private flow(event: number, { ph, ...rest }: { ph: string; bp?: string }, alone: boolean): void {
    if (event === NONE || !this.marks.handoffs.has(event) || this.isRehearsal) return;
    const { by, kind, lock, locks } = this.trace;
    // Both ends go by the acquisition's number.
    const isEnd = (one: number): boolean =>
      kind.get(one) === Kind.Acquire && this.marks.handoffs.has(one);
    const id = findOnLock(this.trace, lock.get(event), event, isEnd);
    const name = `${kindName(kind.get(event))} ${locks[lock.get(event)].name}`;
    if (alone) this.emit(by.get(event), 'B', { name, cat: 'hand-off' });
    this.emit(by.get(event), ph, { name: 'hand-off', cat: 'hand-off', id, ...rest });
    if (alone) this.emit(by.get(event), 'E');
  }

  private emitAsync(thread: number, ph: 'b' | 'e', { name, cat, args, event }: Slice): void {
    const more = ph === 'b' && { args: { ...args, thread: threadName(this.trace, thread) } };
    this.emit(thread, ph, { name, cat, id2: { local: `0x${event.toString(16)}` }, ...more });
  }

  private emit(thread: number, ph: string, rest: object = {}): void {
    if (this.isRehearsal) return;
    const { pid, tid } = this.trace.threads[thread];
    // Perfetto takes pid 0 for the kernel's idle task.
    this.text +=
      this.separator + JSON.stringify({ ph, ts: this.now / 1000, pid: pid || 1, tid, ...rest });
    this.separator = ',\n';
  }
}
