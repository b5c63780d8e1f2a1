/** Classifies each absence of a vCPU that mattered to a lock, and puts a cost on it. */
import { absencesOf, type IdleLock } from './absences';
import { costBetween, type Reading } from './waiting-clocks';
import type { Case } from '../protocol/virtual';
import { waitingStyleOf } from '../replay/lock-view';
import { applyToMachine, initialMachine, sectionsRunBy } from '../replay/machine';
import { Step } from '../replay/step';
import { oncePerTrace } from '../trace/derived';
import { findOnLock } from '../trace/lock-index';
import { Flag, Kind, NONE } from '../trace/schema';
import { countUpTo, durationOf, type Trace } from '../trace/trace';
import { findRegion } from '../replay/regions';
import { vcpuLogOf, vcpuOf } from './vcpu-log';

export interface Incident {
  case: Case;
  /** `NONE` where the OS took the CPU, and no hypervisor. */
  vcpu: number;
  thread: number;
  lock: number;
  /** Where the section or the wait began. */
  site: number;
  /** Its first event and its last, which is `NONE` if the trace ends first. */
  event: number;
  end: number;
  from: number;
  to: number;
  /** From when others wait for its sake. */
  chargedFrom: number;
  lostNs: number;
  spinNs: number;
  inferred: boolean;
}

export function incidentOf(trace: Trace, idle: IdleLock): Incident {
  // Spelled out, because an object that begins with a spread is slow to build.
  const { vcpu, thread, lock, request, event, end, from, to, inferred } = idle;
  return {
    case: idle.case,
    vcpu,
    thread,
    lock,
    event,
    end,
    inferred,
    site: trace.kind.get(request) === Kind.Request ? trace.b.get(request) : NONE,
    from: from.time,
    chargedFrom: from.time,
    to: to.time,
    ...costBetween(idle.case, from, to),
  };
}

const readingTimes = oncePerTrace(
  (trace) =>
    new Map(
      Array.from(absencesOf(trace).readings, ([lock, readings]) => [
        lock,
        readings.map(({ time }) => time),
      ]),
    ),
);

/** A lock's sums of waiting at any time, in a trace with vCPUs. */
export function readingAt(trace: Trace, lock: number, time: number): Reading {
  const readings = absencesOf(trace).readings.get(lock) ?? [];
  const next = countUpTo(readingTimes(trace).get(lock) ?? [], time);
  if (next === 0) return { time, waited: 0, able: 0, spun: 0 };
  const [before, after = before] = readings.slice(next - 1, next + 1);
  const share = after === before ? 0 : (time - before.time) / (after.time - before.time);
  const between = (sum: keyof Reading): number => before[sum] + share * (after[sum] - before[sum]);
  return { time, waited: between('waited'), able: between('able'), spun: between('spun') };
}

function caseOf(trace: Trace, acquire: number): Case {
  const lock = trace.lock.get(acquire);
  const region = findRegion(trace.locks[lock].kind);
  if (region) return region.case;
  if (trace.flags.get(acquire) & Flag.Read) return 'reader';
  return waitingStyleOf(trace, lock) === 'blocking' ? 'blocking-holder' : 'spinning-holder';
}

/** A grace period waits only for the readers that were inside as it began. */
function firstHeldUp(trace: Trace, acquire: number): number {
  if (caseOf(trace, acquire) !== 'rcu-reader') return 0;
  const isRequest = (event: number): boolean => trace.kind.get(event) === Kind.Request;
  const request = findOnLock(trace, trace.lock.get(acquire), acquire + 1, isRequest);
  return request === NONE ? durationOf(trace) : trace.time.get(request);
}

/** One for each section that a vCPU was in when it was preempted, innermost first. */
function preemptedSections(trace: Trace): Incident[] {
  const incidents: Incident[] = [];
  const open = new Map<number, Incident[]>();
  const machine = initialMachine(trace.threads.length);
  const step = new Step(trace);
  for (let event = 0; event < trace.length; event++) {
    applyToMachine(machine, step.load(event));
    if (step.kind !== Kind.VcpuPreempt && step.kind !== Kind.VcpuResume) continue;
    const vcpu = vcpuOf(trace, event);
    for (const incident of open.get(vcpu) ?? [])
      Object.assign(incident, { end: event, to: step.time });
    const sections =
      step.kind === Kind.VcpuPreempt ? sectionsRunBy(machine, trace, step.thread) : [];
    const begun = sections.toReversed().map((acquire) => ({
      case: caseOf(trace, acquire),
      vcpu,
      thread: step.thread,
      lock: trace.lock.get(acquire),
      site: trace.b.get(acquire),
      event,
      end: NONE,
      from: step.time,
      chargedFrom: Math.max(step.time, firstHeldUp(trace, acquire)),
      to: durationOf(trace),
      lostNs: 0,
      spinNs: 0,
      inferred: (step.flags & Flag.Inferred) !== 0,
    }));
    open.set(vcpu, begun);
    incidents.push(...begun);
  }
  return incidents;
}

/** In the order of their start. */
export const vcpuIncidents = oncePerTrace((trace): Incident[] => {
  if (!vcpuLogOf(trace)) return [];
  const sections = preemptedSections(trace);
  // Readers can be preempted together, and their waiters pay only once.
  const paidUntil = new Map<number, number>();
  for (const incident of sections.toSorted((x, y) => x.chargedFrom - y.chargedFrom)) {
    const { lock, to } = incident;
    const from = Math.max(incident.chargedFrom, paidUntil.get(lock) ?? 0);
    if (from >= to) continue;
    paidUntil.set(lock, to);
    const [before, after] = [from, to].map((time) => readingAt(trace, lock, time));
    Object.assign(incident, costBetween(incident.case, before, after));
  }
  const idle = absencesOf(trace).byVcpus;
  return [...sections, ...idle.map((one) => incidentOf(trace, one))].sort(
    (x, y) => x.event - y.event,
  );
});

export function isInSection(incident: Incident): boolean {
  return incident.case !== 'waiter' && incident.case !== 'wakeup';
}
