/** Reads what the collector wrote. native-tracer/bpf/report.h lays it out. */
import { textOf } from '../../../core/import/perf/data/bytes';
import { CallChains } from '../../../core/import/perf/data/call-chains';
import { nameFutexes } from '../../../core/import/perf/data/name-futexes';
import { Processes } from '../../../core/import/perf/data/processes';
import { KernelSymbols } from '../../../core/import/perf/kallsyms';
import { futexAt, isFutexWait } from '../../../core/import/perf/futex-calls';
import { KernelLog } from '../../../core/import/perf/kernel-log';
import { COLLECTOR } from '../../../core/import/perf/notes';
import {
  addressOf,
  type Address,
  type Fields,
  type Sample,
} from '../../../core/import/perf/sample';
import { TRACEPOINTS } from '../../../core/import/perf/tracepoints';
import { viewOf } from '../../../core/import/locktrace/chunks';
import { Flag, Kind, NONE } from '../../../core/trace/schema';
import type { ByteSource } from '../../../core/trace/source';
import { seal } from '../../../core/trace/seal';
import type { Draft, Trace } from '../../../core/trace/trace';
import { LocalSymbols } from '../../stacks/local-symbols';

enum Report {
  SwitchIn,
  SwitchOut,
  Wake,
  Exit,
  Exec,
  Yield,
  YieldEnd,
  Futex,
  FutexEnd,
  Contention,
  ContentionEnd,
  Probe,
  FutexList,
  FutexWaitv,
  Blocked,
  Mapping,
  Kallsyms,
  End,
}

/** The reports that mean what a tracepoint of perf's does. */
const MEANINGS = new Map(
  (
    [
      [Report.Yield, 'syscalls:sys_enter_sched_yield'],
      [Report.YieldEnd, 'syscalls:sys_exit_sched_yield'],
      [Report.Futex, 'syscalls:sys_enter_futex'],
      [Report.FutexWaitv, 'syscalls:sys_enter_futex_waitv'],
      [Report.FutexEnd, 'syscalls:sys_exit_futex'],
      [Report.Contention, 'lock:contention_begin'],
      [Report.ContentionEnd, 'lock:contention_end'],
      [Report.Probe, 'sdt_lockscope:event'],
    ] as const
  ).map(([report, name]) => [report as number, TRACEPOINTS.get(name)]),
);

const At = { type: 4, cpu: 6, time: 8, pid: 16, tid: 20, a: 24, b: 32, name: 40, words: 56 };
const TYPICAL_BYTES = 128;
const BLOCK_BYTES = 1 << 20;

export function readReports(source: ByteSource, sockets: number[]): Trace {
  const reader = new Reader(source.size / TYPICAL_BYTES, sockets);
  for (let offset = 0, used = 1; used > 0; offset += used) {
    const view = viewOf(source.read(offset, BLOCK_BYTES));
    for (used = 0; used + At.words <= view.byteLength;) {
      const size = view.getUint32(used, true);
      if (size < At.words || used + size > view.byteLength) break;
      reader.take(view, used, size);
      used += size;
    }
  }
  return seal(reader.finish());
}

/** It is also the sample in hand, and that sample's fields. */
class Reader implements Sample, Fields {
  time = 0;
  pid = 0;
  tid = 0;
  cpu = NONE;
  private view: DataView = new DataView(new ArrayBuffer(0));
  private at = 0;
  private size = 0;

  private readonly log: KernelLog;
  private readonly chains: CallChains;
  private readonly processes = new Processes();
  private readonly local = new LocalSymbols(Date.now(), true);
  private epoch?: bigint;
  private kallsyms = '';
  /** By tid, for each thread that has had a futex report: whether it is inside the call. */
  private readonly inFutex = new Map<number, boolean>();
  /** By tid, a hash of its name. */
  private readonly names = new Map<number, number>();
  /** By tid, the array of its futex_waitv, which is reported just before the call. */
  private readonly lists = new Map<number, DataView>();
  private readonly alive = new Set<number>();
  private blocked = 0;

  constructor(expectedEvents: number, sockets: number[]) {
    this.log = new KernelLog(COLLECTOR, Math.ceil(expectedEvents));
    Object.assign(this.log, { sockets, seesYields: true, unwinds: true });
    Object.assign(this.log.meta, { clock: 'monotonic', truncated: true });
    this.chains = new CallChains(this.log.tables.sites, true);
  }

  take(view: DataView, at: number, size: number): void {
    const { log } = this;
    const type: Report = view.getUint16(at + At.type, true);
    const stamp = view.getBigUint64(at + At.time, true);
    if (this.epoch === undefined && stamp > 0n) log.meta.epoch = String((this.epoch = stamp));
    this.view = view;
    this.at = at;
    this.size = size;
    this.time = stamp > 0n ? Number(stamp - (this.epoch ?? 0n)) : -Infinity;
    this.pid = view.getInt32(at + At.pid, true);
    this.tid = view.getInt32(at + At.tid, true);
    this.cpu = view.getUint16(at + At.cpu, true);

    const namesAnother = type === Report.SwitchOut || type === Report.Wake;
    if (type <= Report.Blocked && !namesAnother) this.takeName();
    if (type === Report.Futex || type === Report.FutexWaitv || type === Report.FutexEnd)
      this.inFutex.set(this.tid, type !== Report.FutexEnd);
    const meaning = MEANINGS.get(type);
    if (meaning) meaning(log, this, this);
    else this.takeOwn(type);
  }

  private takeOwn(type: Report): void {
    const { log } = this;
    const other = (): number => log.mention(this.number('b'), () => this.text());
    switch (type) {
      case Report.SwitchIn:
        return log.entersCpu(this, log.thread(this.tid, this.pid));
      case Report.SwitchOut:
        return this.word(At.a) === 0
          ? log.leavesCpu(this, 'sleep', NONE)
          : log.leavesCpu(this, 'preempted-or-yielded', other());
      case Report.Wake:
        // Any other wake-up may be the work of an interrupt, which only happened on this thread.
        if (this.inFutex.get(this.tid)) log.wakes(this, other());
        return;
      case Report.FutexList:
        return void this.lists.set(
          this.tid,
          viewOf(Uint8Array.from(this.bytes(At.words, this.size))),
        );
      case Report.Exit:
        this.alive.delete(this.tid);
        return log.leavesCpu(this, 'exit', NONE);
      case Report.Blocked:
        if (this.inFutex.has(this.tid) || !isFutexWait(this.number('op'))) return;
        this.blocked++;
        log.add(
          this,
          Kind.Request,
          futexAt(log, this, this.address(), this.number('op'), this.number('val')),
          Flag.Inferred,
          NONE,
          this.site(),
        );
        return log.leavesCpu(this, 'sleep', NONE, Flag.Inferred);
      case Report.Mapping:
        return this.processes.map(this.pid, {
          time: this.time,
          start: this.view.getBigUint64(this.at + At.a, true),
          end: this.view.getBigUint64(this.at + At.b, true),
          offset: this.word(At.words),
          inode: this.word(At.words + 8),
          path: textOf(this.bytes(At.words + 16, this.size)),
        });
      case Report.Kallsyms:
        this.kallsyms += textOf(this.bytes(At.words, this.size));
        return;
      case Report.End:
        log.loses(this.word(At.a));
        log.meta.truncated = this.word(At.b) !== 0;
        // A target that has ended has no thread left to name.
        this.tid = [...this.alive].at(0) ?? 0;
        if (this.tid > 0) log.add(this, Kind.RecordingEnd);
        return;
      default:
    }
  }

  private takeName(): void {
    let hash = 0;
    for (let at = At.name; at < At.words; at += 4)
      hash = Math.imul(hash ^ this.view.getInt32(this.at + at), 0x9e3779b1) >> 1;
    if (this.names.get(this.tid) === hash) return;
    this.names.set(this.tid, hash);
    this.alive.add(this.tid);
    this.log.tables.threads[this.log.thread(this.tid, this.pid)].name = this.text();
  }

  finish(): Draft {
    const { log, processes, local } = this;
    nameFutexes(log, processes, local);
    this.chains.resolve(
      processes,
      { release: '' },
      {
        kernel: (_, addresses) => new KernelSymbols(this.kallsyms).at(addresses),
        code: local.code.bind(local),
      },
    );
    if (this.blocked > 0) {
      const text =
        'Some threads were waiting already when the recording began. Their waits are inferred from /proc, and count from then.';
      log.meta.notes.push({ level: 'origin', label: 'earlier waits', text });
    }
    return log.finish();
  }

  site(): number {
    const { view, at, size, chains } = this;
    if (size === At.words) return NONE;
    if (view.getUint16(at + At.type, true) === Number(Report.Contention))
      return chains.siteOf(view, at + At.words, (size - At.words) / 8, this);
    const [pc, sp, fp, link] = [0, 8, 16, 24].map((offset) => this.word(At.words + offset));
    const bytes = viewOf(this.bytes(At.words + 32, size));
    const { addresses } = this.local.unwind({ pc, sp, fp: fp || NaN, link, bytes }, (address) =>
      this.processes.mappingAt(this.pid, BigInt(address), this.time),
    );
    return chains.siteIn(addresses.map(BigInt), this);
  }

  siteAt(address: bigint): number {
    return this.chains.siteAt(address, this);
  }

  memory(_: Address, length: number): DataView | undefined {
    const list = this.lists.get(this.tid);
    this.lists.delete(this.tid);
    return list?.byteLength === length ? list : undefined;
  }

  /** A probe's arguments are the words. Any other number is `b` or its half, and an address is `a`. */
  number(name: string): number {
    if (name === 'op' || name === 'val')
      return this.view.getInt32(this.at + At.b + (name === 'op' ? 0 : 4), true);
    return this.word(name.startsWith('arg') ? argumentAt(name) : At.b);
  }

  address(): Address {
    const { view, at } = this;
    return addressOf(view.getUint32(at + At.a + 4, true), view.getUint32(at + At.a, true));
  }

  big(name: string): bigint {
    return this.view.getBigUint64(this.at + argumentAt(name), true);
  }

  text(): string {
    return textOf(this.bytes(At.name, At.words));
  }

  private word(offset: number): number {
    const { view, at } = this;
    return view.getInt32(at + offset + 4, true) * 2 ** 32 + view.getUint32(at + offset, true);
  }

  private bytes(from: number, to: number): Uint8Array {
    return new Uint8Array(this.view.buffer, this.view.byteOffset + this.at + from, to - from);
  }
}

function argumentAt(name: string): number {
  return At.words + 8 * (Number(name.slice('arg'.length)) - 1);
}
