/** What each guest got from the hypervisor, and what each case of double scheduling cost. */
import { CASES } from '../protocol/virtual';
import type { Breakdown, Case, CaseFigures, GuestFigures } from '../protocol/virtual';
import { oncePerTrace } from '../trace/derived';
import type { Guest } from '../trace/machine-facts';
import { Kind } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { isInSection, vcpuIncidents, type Incident } from '../analysis/vcpu-incidents';
import { hasPcpu, vcpuLogOf, wantsPcpu, type VcpuHistory } from '../analysis/vcpu-log';

export const breakdownOf = oncePerTrace((trace): Breakdown | null => {
  const log = vcpuLogOf(trace);
  if (!log) return null;
  const incidents = vcpuIncidents(trace);
  const inSections = new Set(incidents.filter(isInSection).map(({ event }) => event));
  return {
    guests: log.overview.guests.map((guest, index) => {
      const vcpus = [...log.vcpus.values()].filter((history) => history.guest === index);
      return guestFigures(trace, guest, vcpus, inSections);
    }),
    cases: CASES.map((name) =>
      caseFigures(
        name,
        incidents.filter((incident) => incident.case === name),
      ),
    ),
  };
});

/** By vCPU of the emulated hypervisor: the time in which its pCPU ran other programs. */
const takenByOs = oncePerTrace(({ kind, cpu, time, length, meta }) => {
  const taken = new Map<number, number>();
  const left = new Map<number, number>();
  for (let event = 0; event < length && meta.hypervisor?.source === 'emulated'; event++) {
    const vcpu = cpu.get(event);
    if (kind.get(event) === Kind.Preempt || kind.get(event) === Kind.OffCpu)
      left.set(vcpu, time.get(event));
    if (kind.get(event) !== Kind.Resume) continue;
    taken.set(vcpu, (taken.get(vcpu) ?? 0) + time.get(event) - (left.get(vcpu) ?? time.get(event)));
    left.delete(vcpu);
  }
  return taken;
});

function caseFigures(name: Case, incidents: readonly Incident[]): CaseFigures {
  const figures = { case: name, count: incidents.length, awayNs: 0, lostNs: 0, spinNs: 0 };
  let worst: Incident | undefined;
  for (const incident of incidents) {
    figures.awayNs += incident.to - incident.from;
    figures.lostNs += incident.lostNs;
    figures.spinNs += incident.spinNs;
    if (!worst || incident.lostNs > worst.lostNs) worst = incident;
  }
  return { ...figures, worst: worst ? { position: worst.event + 1, lock: worst.lock } : null };
}

function guestFigures(
  trace: Trace,
  { name, enlightened = false }: Guest,
  vcpus: readonly VcpuHistory[],
  inSections: ReadonlySet<number>,
): GuestFigures {
  const figures: GuestFigures = {
    name,
    enlightened,
    vcpus: vcpus.length,
    cpuNs: 0,
    readyNs: 0,
    preemptions: 0,
    inSections: 0,
    yields: 0,
    extraSlices: 0,
    extraNs: 0,
    paidBackNs: 0,
    exits: 0,
    exitNs: 0,
  };
  for (const { vcpu, moments } of vcpus) {
    figures.cpuNs -= takenByOs(trace).get(vcpu) ?? 0;
    moments.forEach(({ event, state, extraUntil }, i) => {
      const from = trace.time.get(event);
      const to = i + 1 < moments.length ? trace.time.get(moments[i + 1].event) : durationOf(trace);
      if (hasPcpu(state)) figures.cpuNs += to - from;
      if (wantsPcpu(state)) figures.readyNs += to - from;
      if (state === 'exited') figures.exitNs += to - from;
      figures.extraNs += Math.max(Math.min(to, extraUntil) - from, 0);

      const kind = trace.kind.get(event);
      if (kind === Kind.VcpuPreempt) figures.preemptions++;
      if (kind === Kind.VcpuYield) figures.yields++;
      if (kind === Kind.VcpuExit) figures.exits++;
      if (kind === Kind.ExtraSlice) figures.extraSlices++;
      if (kind === Kind.PayBack) figures.paidBackNs += Math.max(trace.b.get(event), 0);
      if (inSections.has(event)) figures.inSections++;
    });
  }
  return figures;
}
