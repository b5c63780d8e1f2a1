/** The vCPUs at one position, and the places that the transport can lead to. */
import type { HarmView, VcpuView, VirtualView } from '../protocol/virtual';
import type { MachineState } from '../replay/machine';
import { landmarksOfKind, listedLandmarks, type LandmarkSet } from '../replay/landmark-set';
import { orNull } from '../replay/step';
import { Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { readingAt, vcpuIncidents } from '../analysis/vcpu-incidents';
import { costBetween } from '../analysis/waiting-clocks';
import { vcpuLogOf } from '../analysis/vcpu-log';

export function virtualView(
  trace: Trace,
  machine: MachineState,
  position: number,
  lock: number,
): VirtualView | undefined {
  const log = vcpuLogOf(trace);
  if (!log) return undefined;
  const latest = position - 1;
  const time = trace.time.get(latest) ?? 0;
  const source = trace.meta.hypervisor?.source;
  const vcpus = Array.from(log.vcpus.values(), (history): VcpuView => {
    const { vcpu, guest } = history;
    const { event, state, pcpu, extraUntil, owedNs } = history.at(position);
    // Only where both levels were recorded together is a thread's CPU known to be its vCPU.
    const thread =
      source === 'guest' || source === 'emulated' ? machine.running[vcpu] : trace.thread.get(event);
    const pays = event === latest && trace.kind.get(event) === Kind.PayBack;
    return {
      vcpu,
      guest,
      state,
      pcpu: orNull(pcpu === NONE ? (history.moments.at(0)?.pcpu ?? NONE) : pcpu),
      thread: orNull(thread ?? NONE),
      onExtraSlice: time < extraUntil,
      owedNs,
      paidNs: pays ? Math.max(trace.b.get(event), 0) : 0,
    };
  });
  return { vcpus, harm: harmAt(trace, latest, lock) };
}

/** Of several at once, the one that began first. */
export function harmAt(trace: Trace, latest: number, lock: number): HarmView | null {
  const incident = vcpuIncidents(trace).find(
    (one) => one.event <= latest && (one.end >= latest || one.end === NONE) && one.lock === lock,
  );
  if (!incident) return null;
  const { event, end, thread, vcpu, from, chargedFrom } = incident;
  const now = trace.time.get(latest);
  const [before, after] = [Math.min(chargedFrom, now), now].map((time) =>
    readingAt(trace, lock, time),
  );
  return {
    id: event,
    case: incident.case,
    thread,
    vcpu,
    awayNs: now - from,
    ...costBetween(incident.case, before, after),
    over: end === latest,
  };
}

export function virtualLandmarks(trace: Trace): LandmarkSet[] {
  const costly = vcpuIncidents(trace).filter(({ lostNs }) => lostNs > 0);
  return [
    listedLandmarks('vcpu-preemption', 'costly vCPU preemption', costly),
    landmarksOfKind(trace, ['extra-slice', 'extra slice', Kind.ExtraSlice]),
    landmarksOfKind(trace, ['pay-back', 'pay-back', Kind.PayBack]),
  ];
}

/** The hypervisor's events that playback dwells on. */
export function virtualBeats(trace: Trace): number[] {
  return (vcpuLogOf(trace)?.events ?? []).filter(
    (event) => trace.kind.get(event) !== Kind.VcpuExit && trace.kind.get(event) !== Kind.VcpuEnter,
  );
}
