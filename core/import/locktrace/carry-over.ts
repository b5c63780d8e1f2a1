/** Begins a part of a recording with the events of the part before that are still in effect. */
import type { TraceBuilder } from '../../trace/builder';
import { blankRow } from '../../trace/rows';
import { Flag, Kind, KINDS, NONE, type Operand } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import type { Tables } from './tables';
import type { ThreadTable } from './threads';

/** What came before a part of a recording. */
export interface Earlier {
  /** From the start of the recording. */
  untilNs: number;
  /** The part before, and those of its events that are still in effect. */
  trace?: Trace;
  open?: Int32Array;
}

interface Part {
  builder: TraceBuilder;
  tables: Tables;
  threads: ThreadTable;
}

/** They all get the time `fromNs`. Two events that do nothing make the part last from there to `toNs`. */
export function carryOver(
  { trace, open, untilNs }: Earlier,
  part: Part,
  fromNs: number,
  toNs: number,
): void {
  const { builder, tables, threads } = part;
  if (builder.threads.length === 0) threads.findOrAdd(0, toNs);
  for (const time of [fromNs, toNs])
    builder.append({ ...blankRow(), time, kind: Kind.RecordingEnd, thread: 0 });
  if (!trace || !open) return;

  const threadOf = (index: number): number =>
    threads.find(trace.threads[index].tid, untilNs)?.thread ?? NONE;
  const lockOf = (index: number): number =>
    index === NONE ? NONE : tables.locks.indexOf(Number(trace.locks[index].id));
  const operand = (spec: Operand | undefined, value: number): number => {
    if (value === NONE || !spec) return NONE;
    if (spec[1] === 'site') return builder.sites.push({ ...trace.sites[value] }) - 1;
    return spec[1] === 'thread' ? threadOf(value) : spec[1] === 'lock' ? lockOf(value) : value;
  };
  for (const event of open) {
    const kind = trace.kind.get(event) as Kind;
    const [thread, by] = [trace.thread.get(event), trace.by.get(event)].map(threadOf);
    if (thread === NONE || by === NONE) continue;
    builder.append({
      ...blankRow(),
      ...{ time: fromNs, kind, thread, by, lock: lockOf(trace.lock.get(event)) },
      ...{ cpu: trace.cpu.get(event), socket: trace.socket.get(event) },
      flags: trace.flags.get(event) & ~Flag.Contended,
      a: kind === Kind.Acquire ? NONE : operand(KINDS[kind].a, trace.a.get(event)),
      b: operand(KINDS[kind].b, trace.b.get(event)),
    });
  }
}
