/**
 * Collects what the kernel tells of threads and locks, from any source and in any order, and makes
 * a trace of it.
 */
import { blankRow, TraceBuilder, type EventRow } from '../../trace/builder';
import { joinTraces } from '../../trace/join';
import { seal } from '../../trace/seal';
import { CHOICES, Flag, Kind, NONE } from '../../trace/schema';
import type { Site, SourceLocation, TraceMeta } from '../../trace/tables';
import type { Draft } from '../../trace/trace';
import { chooseCallers } from './caller';
import { identifyFutexes } from './futex-identity';
import { describeKnowledge } from './notes';
import { Probes } from './probes';
import { hexOf, type Address, type Place, type Sample } from './sample';
import { dropBystanders, FROM_RECORD, Provisional, settle } from './settle';
import { findVcpus } from './vcpus';

export type Departure = 'preempted' | 'preempted-or-yielded' | 'sleep' | 'exit';

const MAX_CPU = 0x7fff;

export class KernelLog {
  readonly meta: TraceMeta;
  /** By lock. */
  readonly places: Place[] = [];
  /** The socket of each CPU, where the source says. */
  sockets: readonly number[] = [];
  /** The source would tell of a `sched_yield`, even if there was none. */
  seesYields = false;
  /** It also tells of other threads' switches, but only of those to a recorded thread. */
  hasBystanders = false;
  /** Its call stacks were unwound, and owe nothing to frame pointers. */
  unwinds = false;
  /** The names of the tracepoints of which it has only some hits. */
  readonly sampled = new Set<string>();
  readonly probes = new Probes(this);
  private readonly builder: TraceBuilder;
  private readonly row = blankRow();
  private readonly threads = new Map<number, number>();
  private readonly locks = new Map<Address, number[]>();
  private readonly sites = new Map<string, number>();
  /** The futexes of each futex_waitv that has several. */
  private readonly lists: number[][] = [];
  private readonly listNumbers = new Map<string, number>();
  private latest = { tid: NONE, thread: NONE };

  constructor(format: string, expectedEvents?: number) {
    this.builder = new TraceBuilder(format, expectedEvents);
    this.meta = this.builder.meta;
  }

  /** A reader may name and complete them at any time before `finish`. */
  get tables(): Pick<TraceBuilder, 'threads' | 'locks' | 'sites'> {
    return this.builder;
  }

  /** The number that the next event gets. */
  get length(): number {
    return this.builder.length;
  }

  /** The idle task has tid 0 on every CPU, and is a thread of its own on each. */
  thread(tid: number, pid = 0, cpu = NONE): number {
    const key = tid === 0 ? -2 - cpu : tid;
    if (key !== this.latest.tid || key === NONE) {
      let thread = this.threads.get(key);
      if (thread === undefined) {
        const name = tid === 0 ? `idle${cpu === NONE ? '' : ` ${cpu}`}` : '';
        this.threads.set(key, (thread = this.builder.threads.push({ tid, pid, name }) - 1));
      }
      this.latest = { tid: key, thread };
    }
    if (pid > 0) this.builder.threads[this.latest.thread].pid = pid;
    return this.latest.thread;
  }

  /** A thread that a sample only mentions. Its own samples, if it has any, name it better. */
  mention(tid: number, name: () => string): number {
    if (tid <= 0) return NONE;
    const thread = this.thread(tid);
    this.builder.threads[thread].name ||= name();
    return thread;
  }

  lock(kind: string, address: Address, pid: number, name = ''): number {
    const { locks } = this.builder;
    let known = this.locks.get(address);
    if (!known) this.locks.set(address, (known = []));
    for (const lock of known) {
      if (this.places[lock].pid !== pid) continue;
      if (locks[lock].kind === '') locks[lock].kind = kind;
      return lock;
    }
    const id = `0x${hexOf(address)}${known.length > 0 ? ` in ${pid}` : ''}`;
    known.push(locks.length);
    this.places.push({ address, pid });
    return locks.push({ id, name, kind, site: NONE }) - 1;
  }

  /** Takes the frames innermost first. */
  site(frames: SourceLocation[]): number {
    if (frames.length === 0) return NONE;
    const key = JSON.stringify(frames);
    let site = this.sites.get(key);
    if (site === undefined)
      this.sites.set(key, (site = this.builder.sites.push({ frames, user: 0 } satisfies Site) - 1));
    return site;
  }

  /** For a source that tells an event's call stack later. */
  setSite(event: number, site: number): void {
    this.builder.columns.b[event] = site;
  }

  /** The operand `a` of a request that waits for all of these. */
  futexList(futexes: number[]): number {
    const key = futexes.join();
    let list = this.listNumbers.get(key);
    if (list === undefined) this.listNumbers.set(key, (list = this.lists.push(futexes) - 1));
    return list;
  }

  /** An event of the sample's own thread. `kind` may be `Provisional`. */
  add(sample: Sample, kind: number, lock = NONE, flags = 0, a = NONE, b = NONE): void {
    const thread = this.thread(sample.tid, sample.pid, sample.cpu);
    this.append(sample, kind, thread, thread, lock, flags, a, b);
  }

  /** `next` is the thread that gets the CPU. */
  leavesCpu(sample: Sample, how: Departure, next: number, flags = 0): void {
    if (sample.tid <= 0) return;
    if (how === 'exit') this.add(sample, Kind.ThreadEnd);
    else if (how === 'sleep')
      this.add(sample, Kind.OffCpu, NONE, flags, CHOICES.offCpu.indexOf(how));
    else
      this.add(
        sample,
        how === 'preempted' ? Kind.Preempt : Provisional.Runnable,
        NONE,
        flags,
        next,
      );
  }

  /** One of perf's own context-switch records. */
  switches(sample: Sample, out: boolean, runnable: boolean): void {
    if (out) this.leavesCpu(sample, runnable ? 'preempted-or-yielded' : 'sleep', NONE, FROM_RECORD);
    else if (sample.tid > 0) this.entersCpu(sample, this.thread(sample.tid, sample.pid));
  }

  entersCpu(sample: Sample, thread: number): void {
    if (thread !== NONE) this.append(sample, Kind.Resume, thread, thread, NONE, 0, NONE, NONE);
  }

  wakes(sample: Sample, thread: number): void {
    const by = this.thread(sample.tid, sample.pid, sample.cpu);
    if (thread !== NONE) this.append(sample, Kind.Wake, thread, by, NONE, 0, NONE, sample.site());
  }

  /** `sample` says when, and on which thread, where the source knows. */
  loses(count: number, sample?: Sample): void {
    this.meta.lostEvents += count;
    if (!sample || sample.tid <= 0) return;
    this.add(sample, Kind.Lost, NONE, 0, Math.min(count, 2 ** 31 - 1));
    this.add(sample, Provisional.Forget);
  }

  requests(sample: Sample, lock: number, read = false): void {
    this.add(sample, Kind.Request, lock, read ? Flag.Read : 0, NONE, sample.site());
  }

  finish(): Draft {
    const probed = this.probes.finish();
    const unsettled = this.builder.finish();
    identifyFutexes(unsettled, this.places, this.lists);
    for (const lock of unsettled.locks) {
      lock.kind ||= 'kernel lock';
      lock.name ||= `${lock.kind.replace('kernel ', '')} ${lock.id}`;
    }
    const arrays = new Set(unsettled.locks.filter((_, lock) => this.places[lock].isArray));
    if (this.hasBystanders) dropBystanders(unsettled);
    const { trace, ...gaps } = settle(unsettled, this.seesYields);
    findVcpus(trace);
    chooseCallers(trace);
    describeKnowledge(trace, { ...gaps, arrays, unwinds: this.unwinds, sampled: this.sampled });
    return probed ? joinTraces(seal(probed), seal(trace)) : trace;
  }

  /** Fills in where the sample was taken. */
  place(row: EventRow, sample: Sample): void {
    const cpu = sample.cpu >= 0 && sample.cpu < MAX_CPU ? sample.cpu : NONE;
    row.cpu = cpu;
    row.socket = cpu !== NONE && cpu < this.sockets.length ? this.sockets[cpu] : NONE;
  }

  private append(
    sample: Sample,
    kind: number,
    thread: number,
    by: number,
    lock: number,
    flags: number,
    a: number,
    b: number,
  ): void {
    const { row } = this;
    this.place(row, sample);
    row.time = sample.time;
    row.kind = kind;
    row.thread = thread;
    row.by = by;
    row.lock = lock;
    row.flags = flags;
    row.a = a;
    row.b = b;
    this.builder.append(row);
  }
}
