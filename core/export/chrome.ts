/** The Trace Event format, for Perfetto: a track for each thread, and a flow for each hand-off. */
import { eventsOfLock } from '../trace/lock-index';
import { describeLocation, locationOfSite, siteOf, threadName, titleOf } from '../trace/names';
import { choice } from '../replay/step';
import { Flag, isOfHypervisor, Kind, kindName, NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';

interface Slice {
  /** What ends it: `wait`, `away`, `stall`, `batch`, or a lock and its holder. */
  key: string;
  name: string;
  cat: string;
  args?: object;
}

export function* chromeTrace(trace: Trace): Generator<string> {
  const otherData = Object.fromEntries(trace.meta.notes.map(({ label, text }) => [label, text]));
  yield `{"displayTimeUnit":"ns","otherData":${JSON.stringify(otherData)},"traceEvents":[`;
  const writer = new Writer(trace);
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
      if (flags[event] & Flag.Recursive) continue;
      if (kind[event] === Kind.Release) release = event;
      if (kind[event] !== Kind.Acquire) continue;
      if (release !== NONE && flags[event] & Flag.Contended && thread[release] !== thread[event]) {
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
  private readonly open: Slice[][];
  private readonly handoffs: Int32Array;

  constructor(private readonly trace: Trace) {
    this.open = trace.threads.map(() => []);
    this.handoffs = handoffsOf(trace);
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return text;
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
    const [thread, by, flags] = [trace.thread[event], trace.by[event], trace.flags[event]];
    const kind = trace.kind[event];
    const lock = trace.lock[event] === NONE ? '' : trace.locks[trace.lock[event]].name;
    const inferred = flags & Flag.Inferred ? ' (inferred)' : '';
    this.now = trace.time[event];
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
          `join ${threadName(trace, trace.a[event])}`,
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
        return this.flow(event, { ph: 'f', bp: 'e' });
      }
      case Kind.Release:
        return this.end(by, this.sectionKey(event), () => this.flow(event, { ph: 's' }));
      case Kind.BatchBegin:
        return this.begin(
          by,
          `batch ${trace.lock[event]}`,
          'combining',
          `combine on ${lock}`,
          event,
        );
      case Kind.BatchEnd:
        return this.end(by, `batch ${trace.lock[event]}`);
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
          `off CPU: ${choice('offCpu', trace.a[event]) ?? 'sleep'}${inferred}`,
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
    this.open.forEach((slices, thread) => slices.forEach(() => this.emit(thread, 'E')));
  }

  private sectionKey(event: number): string {
    return `${this.trace.lock[event]} ${this.trace.thread[event]}`;
  }

  private begin(thread: number, key: string, cat: string, name: string, event: number): void {
    const location = locationOfSite(this.trace, siteOf(this.trace, event));
    const args = location ? { site: describeLocation(location) } : undefined;
    if (key === 'wait') this.end(thread, key);
    this.open[thread].push({ key, cat, name, args });
    this.emit(thread, 'B', { name, cat, args });
  }

  /** Slices must nest. So those that outlast the one which ends are cut there, and begun again. */
  private end(thread: number, key: string, justBefore?: () => void): void {
    const slices = this.open[thread];
    const depth = slices.findLastIndex((slice) => slice.key === key);
    if (depth < 0) return;
    for (let inner = depth + 1; inner < slices.length; inner++) this.emit(thread, 'E');
    justBefore?.();
    this.emit(thread, 'E');
    slices.splice(depth, 1);
    for (const { name, cat, args } of slices.slice(depth))
      this.emit(thread, 'B', { name, cat, args });
  }

  private flow(event: number, { ph, ...rest }: { ph: string; bp?: string }): void {
    const id = this.handoffs[event];
    if (id > 0)
      this.emit(this.trace.by[event], ph, { name: 'hand-off', cat: 'hand-off', id, ...rest });
  }

  private emit(thread: number, ph: string, rest: object = {}): void {
    const { pid, tid } = this.trace.threads[thread];
    // Perfetto takes pid 0 for the kernel's idle task.
    this.text +=
      this.separator + JSON.stringify({ ph, ts: this.now / 1000, pid: pid || 1, tid, ...rest });
    this.separator = ',\n';
  }
}
