/** The Trace Event format, for Perfetto: a track for each thread, and a flow for each hand-off. */
import { appendTo } from '../groups';
import { eventsOfLock } from '../trace/lock-index';
import { describeLocation, locationOfSite, siteOf, threadName, titleOf } from '../trace/names';
import { choice } from '../replay/step';
import { Flag, isOfHypervisor, isTransfer, Kind, kindName, NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { inertJson } from './json-text';

/**
 * A thread's slices must nest, so one that outlasts a slice under it is cut there and begun again.
 * One that would be cut more often than this stays whole, as an async slice on a track of its own.
 */
const MOST_CUTS = 2;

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

export function* chromeTrace(trace: Trace): Generator<string> {
  const otherData = Object.fromEntries(trace.meta.notes.map(({ label, text }) => [label, text]));
  yield `{"displayTimeUnit":"ns","otherData":${inertJson(JSON.stringify(otherData))},"traceEvents":[`;
  const [handoffs, isAsync] = [handoffsOf(trace), new Uint8Array(trace.length)];
  const rehearsal = new Writer(trace, handoffs, isAsync, true);
  for (let event = 0; event < trace.length; event++) rehearsal.write(event);
  const writer = new Writer(trace, handoffs, isAsync, false);
  writer.describeTracks();
  for (let event = 0; event < trace.length; event++) {
    writer.write(event);
    yield writer.take();
  }
  writer.endAll();
  yield `${writer.take()}\n]}\n`;
}

/** Marks each release after which a waiter got the lock, and that acquisition, with one id. */
function handoffsOf(trace: Trace): Int32Array {
  const { kind, flags, thread } = trace;
  const ids = new Int32Array(trace.length);
  for (const lock of trace.locks.keys()) {
    let release = NONE;
    for (const event of eventsOfLock(trace, lock)) {
      if (flags.get(event) & Flag.Recursive) continue;
      if (kind.get(event) === Kind.Release) release = event;
      if (kind.get(event) !== Kind.Acquire) continue;
      if (
        release !== NONE &&
        flags.get(event) & Flag.Contended &&
        thread.get(release) !== thread.get(event)
      ) {
        ids[release] = ids[event] = event;
      }
      release = NONE;
    }
  }
  return ids;
}

class Writer {
  private text = '';
  private separator = '\n';
  private now = 0;
  private readonly tracks: Track[];

  /** A rehearsal writes nothing. It fills `isAsync`, by the event with which a slice begins. */
  constructor(
    private readonly trace: Trace,
    private readonly handoffs: Int32Array,
    private readonly isAsync: Uint8Array,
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
        return this.flow(event, { ph: 'f', bp: 'e' }, this.isAsync[event] === 1);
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
        if (this.isAsync[slice.event]) this.emitAsync(thread, 'e', slice);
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
    if (this.isAsync[event]) return this.emitAsync(thread, 'b', slice);
    nested.push(slice);
    this.emit(thread, 'B', { name, cat, args });
  }

  /** `release` may be the start of a hand-off. */
  private end(thread: number, key: string, release = NONE): void {
    const { nested, open } = this.tracks[thread];
    const slice = open.get(key)?.pop();
    if (!slice) return;
    if (open.get(key)?.length === 0) open.delete(key);
    if (this.isAsync[slice.event]) {
      this.flow(release, { ph: 's' }, true);
      return this.emitAsync(thread, 'e', slice);
    }
    const outlasting = nested.splice(nested.lastIndexOf(slice)).slice(1);
    outlasting.forEach(() => this.emit(thread, 'E'));
    this.flow(release, { ph: 's' }, false);
    this.emit(thread, 'E');
    for (const inner of outlasting) {
      if (++inner.cuts > MOST_CUTS && this.isRehearsal) {
        this.isAsync[inner.event] = 1;
        continue;
      }
      nested.push(inner);
      this.emit(thread, 'B', { name: inner.name, cat: inner.cat, args: inner.args });
    }
  }

  /** A flow binds to a slice of a thread. Where the hold is none, it gets one of no length. */
  private flow(event: number, { ph, ...rest }: { ph: string; bp?: string }, alone: boolean): void {
    const id = event === NONE ? 0 : this.handoffs[event];
    if (id === 0) return;
    const { by, kind, lock, locks } = this.trace;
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
