import type { EventView } from '../protocol/frame';
import { lockRef, siteOf, threadName } from '../trace/names';
import { Flag, isOfHypervisor, isTransfer, Kind, KINDS, NONE, type Operand } from '../trace/schema';
import { stampOf, type Trace } from '../trace/trace';
import { formatDuration } from '../units';
import { differ } from '../replay/exclusion';
import { orNull } from '../replay/step';

const FLAG_WORDS: readonly [flag: number, word: string][] = [
  [Flag.Read, 'shared'],
  [Flag.Contended, 'contended'],
  [Flag.Try, 'try or timed'],
  [Flag.Recursive, 'recursive'],
  [Flag.Condition, 'condition wait'],
  [Flag.OwnerDied, 'owner died'],
  [Flag.Outside, 'outside the queue'],
];

export function eventView(trace: Trace, event: number): EventView {
  const kind = trace.kind.get(event) as Kind;
  const spec = KINDS[kind];
  const site = siteOf(trace, event) === NONE ? undefined : trace.sites[siteOf(trace, event)];
  const fields = [
    ...field(trace, spec.a, trace.a.get(event)),
    ...field(trace, spec.b, trace.b.get(event)),
  ];
  const words = isTransfer(kind)
    ? [trace.flags.get(event) & Flag.Read ? 'read' : 'write']
    : FLAG_WORDS.filter(([flag]) => trace.flags.get(event) & flag).map(([, word]) => word);
  if (words.length > 0) fields.push({ label: 'mode', value: words.join(', ') });
  if (site?.sampled) fields.push({ label: 'call stack', value: 'sampled' });
  if (trace.late.get(event) !== 0) {
    const late = formatDuration(stampOf(trace, event) - trace.time.get(event));
    fields.push({ label: 'placed by cause', value: `stamped ${late} later` });
  }

  const observed = trace.meta.machine ? 'simulated' : 'measured';
  const measured = trace.flags.get(event) & Flag.Inferred ? 'inferred' : observed;
  const emulated = isOfHypervisor(kind) && trace.meta.hypervisor?.source === 'emulated';
  return {
    ev: spec.ev,
    time: trace.time.get(event),
    thread: trace.thread.get(event),
    by: trace.by.get(event),
    lock: trace.lock.get(event) === NONE ? null : lockRef(trace, trace.lock.get(event)),
    cpu: orNull(trace.cpu.get(event)),
    after: spec.a?.[0] === 'after' ? orNull(trace.a.get(event)) : null,
    fields,
    stack: site?.frames ?? [],
    userFrame: site?.user ?? 0,
    point: trace.point.get(event) === NONE ? null : trace.points[trace.point.get(event)],
    unordered: event > 0 && areUnordered(trace, event - 1, event),
    origin: kind === Kind.Script ? 'scripted' : emulated ? 'emulated' : measured,
  };
}

function field(trace: Trace, operand: Operand | undefined, value: number): EventView['fields'] {
  if (!operand || value === NONE) return [];
  const [key, type] = operand;
  const label = key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  if (typeof type !== 'string') return [{ label, value: type[value] ?? String(value) }];
  switch (type) {
    case 'thread':
      return [{ label, value: threadName(trace, value) }];
    case 'lock':
      return [{ label, value: trace.locks[value].name }];
    case 'number':
      return [{ label, value: String(value) }];
    case 'site':
      return [];
  }
}

/** Kinds whose order among themselves, on one lock, is fixed by the lock and not by a clock. */
const CHAINED: ReadonlySet<number> = new Set([Kind.Acquire, Kind.Release]);

function areUnordered(trace: Trace, first: number, second: number): boolean {
  const { time, cpu, lock, kind, flags } = trace;
  const boundary = trace.meta.ordoBoundaryNs;
  if (boundary === undefined || time.get(second) - time.get(first) > boundary) return false;
  if (!differ(cpu.get(first), cpu.get(second)) || trace.late.get(first) !== 0) return false;
  const bothRead = flags.get(first) & flags.get(second) & Flag.Read;
  if (
    lock.get(first) === lock.get(second) &&
    CHAINED.has(kind.get(first)) &&
    CHAINED.has(kind.get(second)) &&
    !bothRead
  ) {
    return false;
  }
  const involved = threadsOfEvent(trace, first);
  return !threadsOfEvent(trace, second).some((thread) => involved.includes(thread));
}

/** Every thread that an event names. */
export function threadsOfEvent(trace: Trace, event: number): number[] {
  const { a, b } = KINDS[trace.kind.get(event) as Kind];
  const threads = [trace.thread.get(event), trace.by.get(event)];
  if (a?.[1] === 'thread') threads.push(trace.a.get(event));
  if (b?.[1] === 'thread') threads.push(trace.b.get(event));
  return threads.filter((thread) => thread !== NONE);
}
