/** Adds what the kernel saw of a run to what the run's locks reported, telling nothing twice. */
import { appendTo } from '../groups';
import { blankRow, TraceBuilder } from './builder';
import { kindCounts } from './lock-index';
import { plainLock } from './numbered-lock';
import { Flag, Kind, KINDS, NONE, type Operand } from './schema';
import type { Note, TraceMeta } from './tables';
import { countUpTo, durationOf, stampOf, type Draft, type Trace } from './trace';

/** Notes of the kernel's trace that hold only while it has locks of the kind, or there are none. */
export const JOINED_NOTES = {
  futex: 'futex waits',
  stacks: 'frame pointers',
  none: 'no lock events',
} as const;

/** A switch record follows the tracepoint of the same switch by less than this. */
const SAME_SWITCH_NS = 100_000;

const isSwitch = (kind: number): boolean =>
  kind === Kind.Preempt || kind === Kind.OffCpu || kind === Kind.Resume;
const BEGINS_WAIT: readonly number[] = [Kind.Request, Kind.Wait, Kind.Join, Kind.Stall, Kind.Park];
const ENDS_WAIT: readonly number[] = [Kind.Acquire, Kind.Abandon, Kind.WaitEnd, Kind.Release];

/** Both must be on one clock. */
export function joinTraces(own: Trace, kernel: Trace): Draft {
  return new Join(own, kernel).finish();
}

interface Life {
  first: number;
  end: number;
  /** It has events of its own making, and not only context switches. */
  traced: boolean;
  /** The recorder would have told of its end, unless it was killed. That leaves what it held as it was. */
  watched?: boolean;
  socket: number;
  /** When the kernel saw it lose its CPU, and to which of the kernel's threads. */
  departures?: { times: number[]; next: number[] };
  hasKernelSwitches?: boolean;
}

class Join {
  private readonly builder: TraceBuilder;
  private readonly row = blankRow();
  private readonly shift: number;
  /** By thread of the result. */
  private readonly lives: Life[];
  private readonly byTid = new Map<number, number[]>();
  private readonly locks = new Map<number, number>();

  constructor(
    private readonly own: Trace,
    private readonly kernel: Trace,
  ) {
    const builder = new TraceBuilder(own.meta.format, own.length + kernel.length);
    this.builder = builder;
    this.shift = Number(BigInt(kernel.meta.epoch) - BigInt(own.meta.epoch));
    for (const thread of own.threads) builder.threads.push({ ...thread });
    for (const lock of own.locks) builder.locks.push(lock);
    for (const site of [...own.sites, ...kernel.sites]) builder.sites.push(site);
    for (const point of own.points) builder.points.push(point);
    builder.picture = own.picture;
    this.lives = livesOf(own);
    own.threads.forEach(({ tid }, thread) => appendTo(this.byTid, tid, thread));
  }

  finish(): Draft {
    const { own, kernel, builder } = this;
    const shown = this.locksToShow();
    const ownWakes = kindCounts(own)[Kind.Wake] > 0;
    // Where the recording has only a part of the run, the kernel's events keep to that part.
    const isPart = own.length > 0 && (own.meta.truncated || own.meta.coverage === 'tail');
    const [from, to] = isPart ? [0, durationOf(own)] : [-Infinity, Infinity];
    for (let event = 0; event < kernel.length; event++) {
      const time = kernel.time.get(event) + this.shift;
      const hidden = kernel.lock.get(event) !== NONE && !shown[kernel.lock.get(event)];
      if (
        time < from ||
        time > to ||
        (hidden && (kernel.kind.get(event) !== Kind.Wake || ownWakes))
      )
        continue;
      this.addKernelEvent(event, time, hidden);
    }
    for (let event = 0; event < own.length; event++) this.addOwnEvent(event);
    Object.assign(builder.meta, this.describe());
    return builder.finish();
  }

  /** A futex behind a wait that the run reported itself is left out, like one without waiters. */
  private locksToShow(): boolean[] {
    const { own, kernel } = this;
    const shown = kernel.locks.map(({ kind }) => kind !== 'futex');
    const explained = new Set<number>();
    const waiting = new Set<number>();
    for (let event = 0, passed = 0; event < kernel.length; event++) {
      const lock = kernel.lock.get(event);
      if (kernel.kind.get(event) !== Kind.Request || kernel.locks[lock].kind !== 'futex') continue;
      const time = kernel.time.get(event) + this.shift;
      for (; passed < own.length && own.time.get(passed) <= time; passed++) {
        if (BEGINS_WAIT.includes(own.kind.get(passed))) waiting.add(own.thread.get(passed));
        else if (ENDS_WAIT.includes(own.kind.get(passed))) waiting.delete(own.thread.get(passed));
      }
      if (waiting.has(this.threadOf(kernel.thread.get(event), time))) explained.add(lock);
      shown[lock] = !explained.has(lock);
    }
    return shown;
  }

  private addKernelEvent(event: number, time: number, withoutLock: boolean): void {
    const { kernel, row, own } = this;
    const kind = kernel.kind.get(event) as Kind;
    const thread = this.threadOf(kernel.thread.get(event), time);
    const life = this.lives[thread];
    if (kind === Kind.ThreadEnd && (life.end < Infinity || life.watched)) return;
    if (isSwitch(kind) && time > life.end) return;
    if (kind === Kind.Yield && life.traced) return;
    if (isSwitch(kind) && life.traced && own.meta.scheduling === 'measured') {
      if (kind === Kind.Resume) return;
      life.departures ??= { times: [], next: [] };
      life.departures.times.push(time);
      life.departures.next.push(kind === Kind.Preempt ? kernel.a.get(event) : kernel.b.get(event));
      return;
    }
    life.hasKernelSwitches ||= isSwitch(kind);
    row.time = stampOf(kernel, event) + this.shift;
    row.kind = kind;
    row.flags = kernel.flags.get(event);
    row.thread = thread;
    row.by = this.threadOf(kernel.by.get(event), time);
    row.lock = withoutLock ? NONE : this.lockOf(kernel.lock.get(event));
    row.cpu = kernel.cpu.get(event);
    row.socket = own.meta.virtualSockets ? this.lives[row.by].socket : kernel.socket.get(event);
    row.a = this.operand(KINDS[kind].a, kernel.a.get(event), time);
    row.b = this.operand(KINDS[kind].b, kernel.b.get(event), time);
    row.point = NONE;
    this.builder.append(row);
  }

  private addOwnEvent(event: number): void {
    const { own, row } = this;
    const life = this.lives[own.thread.get(event)];
    if (life.hasKernelSwitches && isSwitch(own.kind.get(event))) return;
    row.time = stampOf(own, event);
    row.kind = own.kind.get(event);
    row.flags = own.flags.get(event);
    row.thread = own.thread.get(event);
    row.by = own.by.get(event);
    row.lock = own.lock.get(event);
    row.cpu = own.cpu.get(event);
    row.socket = own.socket.get(event);
    row.a = own.a.get(event);
    row.b = own.b.get(event);
    row.point = own.point.get(event);
    if (row.kind === Kind.Preempt && row.a === NONE && life.departures) {
      const { times, next } = life.departures;
      const last = countUpTo(times, row.time) - 1;
      if (row.time - times[last] < SAME_SWITCH_NS) row.a = this.threadOf(next[last], row.time);
    }
    this.builder.append(row);
  }

  private operand(operand: Operand | undefined, value: number, time: number): number {
    const type = value === NONE ? undefined : operand?.[1];
    if (type === 'thread') return this.threadOf(value, time);
    if (type === 'lock') return this.lockOf(value);
    return type === 'site' ? value + this.own.sites.length : value;
  }

  /** The kernel gives a tid out again after its thread has ended. */
  private threadOf(kernelThread: number, time: number): number {
    if (kernelThread === NONE) return NONE;
    const { threads } = this.builder;
    const info = this.kernel.threads[kernelThread];
    const key = info.tid || -1 - kernelThread;
    const known = this.byTid.get(key);
    if (!known) {
      this.byTid.set(key, [threads.length]);
      this.lives.push({ first: time, end: Infinity, traced: false, socket: NONE });
      return threads.push({ ...info }) - 1;
    }
    const thread = known.findLast((one) => this.lives[one].first <= time) ?? known[0];
    threads[thread].name ||= info.name;
    threads[thread].pid ||= info.pid;
    return thread;
  }

  private lockOf(kernelLock: number): number {
    if (kernelLock === NONE) return NONE;
    let lock = this.locks.get(kernelLock);
    if (lock === undefined) {
      const { locks } = this.builder;
      const info = this.kernel.locks[kernelLock];
      const site = info.site === NONE ? NONE : info.site + this.own.sites.length;
      const id = this.own.locks.length > 0 ? `${info.id} #${locks.length}` : info.id;
      this.locks.set(kernelLock, (lock = locks.push({ ...plainLock(info), id, site }) - 1));
    }
    return lock;
  }

  private describe(): TraceMeta {
    const [own, kernel] = [this.own.meta, this.kernel.meta];
    const { locks } = this.builder;
    const hasFutexes = locks.some(({ kind }) => kind === 'futex');
    const holds = ({ label }: Note): boolean => {
      if (label === JOINED_NOTES.none) return locks.length === 0;
      return hasFutexes || (label !== JOINED_NOTES.futex && label !== JOINED_NOTES.stacks);
    };
    const measured =
      kernel.scheduling === 'measured' &&
      this.lives.every(({ traced, hasKernelSwitches }) => !traced || hasKernelSwitches);
    const ownNotes = own.notes.filter(({ label }) => !measured || label !== 'inferred scheduling');
    const isOnlyKernel = this.own.locks.length === 0;
    const isTail = own.coverage === 'all' && kernel.coverage === 'tail';
    return {
      ...own,
      samples: own.samples ?? kernel.samples,
      scheduling: measured || own.scheduling === 'none' ? kernel.scheduling : own.scheduling,
      coverage: isOnlyKernel || isTail ? kernel.coverage : own.coverage,
      lostEvents: own.lostEvents + kernel.lostEvents,
      truncated: own.truncated || kernel.truncated,
      notes: [...ownNotes, ...kernel.notes.filter(holds)],
    };
  }
}

function livesOf({ threads, length, kind, flags, thread, by, time, socket }: Trace): Life[] {
  const lives = threads.map((): Life => ({
    first: Infinity,
    end: Infinity,
    traced: false,
    socket: NONE,
  }));
  for (let event = length - 1; event >= 0; event--) {
    const life = lives[thread.get(event)];
    life.first = time.get(event);
    if (kind.get(event) === Kind.ThreadEnd) life.end = time.get(event);
    life.watched ||= kind.get(event) === Kind.ThreadStart || kind.get(event) === Kind.Pictured;
    life.traced ||=
      !isSwitch(kind.get(event)) &&
      kind.get(event) !== Kind.Pictured &&
      !(flags.get(event) & Flag.Inferred);
    if (socket.get(event) !== NONE) lives[by.get(event)].socket = socket.get(event);
  }
  return lives;
}
