/** The history of each vCPU, from the hypervisor's events. */
import type { VcpuRef, VcpuState, VirtualOverview } from '../protocol/virtual';
import { oncePerTrace } from '../trace/derived';
import { kindCounts } from '../trace/lock-index';
import { isOfHypervisor, Kind, NONE } from '../trace/schema';
import { countUpTo, type Trace } from '../trace/trace';

/** A vCPU just after one of its events. */
export interface VcpuMoment {
  event: number;
  state: VcpuState;
  pcpu: number;
  /** How long it has had a physical CPU so far. */
  ranNs: number;
  /** When its extra slice is over, or 0. */
  extraUntil: number;
  owedNs: number;
}

const STATE_AFTER: Readonly<Record<number, VcpuState | undefined>> = {
  [Kind.VcpuResume]: 'running',
  [Kind.VcpuEnter]: 'running',
  [Kind.VcpuExit]: 'exited',
  [Kind.VcpuPreempt]: 'preempted',
  [Kind.VcpuYield]: 'yielded',
  [Kind.VcpuWake]: 'woken',
  [Kind.VcpuHalt]: 'halted',
};

const BEFORE_ALL: VcpuMoment = {
  event: NONE,
  state: 'unknown',
  pcpu: NONE,
  ranNs: 0,
  extraUntil: 0,
  owedNs: 0,
};

export function hasPcpu(state: VcpuState): boolean {
  return state === 'running' || state === 'exited';
}

export function wantsPcpu(state: VcpuState): boolean {
  return state === 'preempted' || state === 'yielded' || state === 'woken';
}

/** The vCPU that a hypervisor's event is about. One that names none makes do with what it has. */
export function vcpuOf({ a, cpu, thread }: Trace, event: number): number {
  if (a.get(event) !== NONE) return a.get(event);
  return cpu.get(event) === NONE ? thread.get(event) : cpu.get(event);
}

function namesPcpu(kind: number): boolean {
  return STATE_AFTER[kind] !== undefined;
}

export class VcpuHistory implements VcpuRef {
  readonly moments: VcpuMoment[] = [];
  private readonly events: number[] = [];
  private readonly times: number[] = [];

  constructor(
    readonly vcpu: number,
    readonly guest: number,
  ) {}

  add(trace: Trace, event: number): void {
    const { kind, time, b, meta } = trace;
    const before = this.moments.at(-1) ?? BEFORE_ALL;
    const now = time.get(event);
    // Where entries are recorded, a vCPU that has its CPU back is not in the guest until the next.
    const awaitsEntry =
      kind.get(event) === Kind.VcpuResume && kindCounts(trace)[Kind.VcpuEnter] > 0;
    const state = awaitsEntry ? 'exited' : (STATE_AFTER[kind.get(event)] ?? before.state);
    let { extraUntil, owedNs } = before;
    if (kind.get(event) === Kind.ExtraSlice) {
      extraUntil = now + Math.max(b.get(event), 0);
      if (meta.hypervisor?.payBack !== false) owedNs = extraUntil - now;
    } else if (kind.get(event) === Kind.PayBack) {
      extraUntil = owedNs = 0;
    } else if (!hasPcpu(state)) {
      // It owes only what it has used.
      owedNs = Math.max(owedNs - Math.max(extraUntil - now, 0), 0);
      extraUntil = 0;
    }
    const pcpu = namesPcpu(kind.get(event)) && b.get(event) !== NONE ? b.get(event) : before.pcpu;
    this.moments.push({ event, state, pcpu, ranNs: this.ranBy(now), extraUntil, owedNs });
    this.events.push(event);
    this.times.push(now);
  }

  at(position: number): VcpuMoment {
    return this.moments[countUpTo(this.events, position - 1) - 1] ?? BEFORE_ALL;
  }

  /** How long it has had a physical CPU by that time. */
  ranBy(time: number): number {
    const index = countUpTo(this.times, time) - 1;
    if (index < 0) return 0;
    const { ranNs, state } = this.moments[index];
    return ranNs + (hasPcpu(state) ? time - this.times[index] : 0);
  }
}

export interface VcpuLog {
  overview: VirtualOverview;
  /** In rising order of their numbers. */
  vcpus: ReadonlyMap<number, VcpuHistory>;
  /** The hypervisor's events. */
  events: number[];
}

/** `undefined` for a trace without a hypervisor's events. */
export const vcpuLogOf = oncePerTrace((trace): VcpuLog | undefined => {
  if (!kindCounts(trace).some((count, kind) => count > 0 && isOfHypervisor(kind))) return undefined;
  const { hypervisor } = trace.meta;
  const guests = [...(hypervisor?.guests ?? [])];
  const strays = { name: 'guest', vcpus: [] as number[] };
  const guestOf = (vcpu: number): number => {
    const known = guests.findIndex(({ vcpus }) => vcpus.includes(vcpu));
    if (known >= 0) return known;
    if (strays.vcpus.push(vcpu) === 1) guests.push(strays);
    return guests.length - 1;
  };

  const histories = new Map<number, VcpuHistory>();
  const pcpus = new Set<number>();
  const events: number[] = [];
  for (let event = 0; event < trace.length; event++) {
    if (!isOfHypervisor(trace.kind.get(event))) continue;
    const vcpu = vcpuOf(trace, event);
    const history = histories.get(vcpu) ?? new VcpuHistory(vcpu, guestOf(vcpu));
    histories.set(vcpu, history);
    history.add(trace, event);
    if (namesPcpu(trace.kind.get(event)) && trace.b.get(event) !== NONE)
      pcpus.add(trace.b.get(event));
    events.push(event);
  }
  const vcpus = new Map([...histories].sort(([x], [y]) => x - y));
  return {
    overview: {
      source: 'guest',
      ...hypervisor,
      guests,
      vcpus: Array.from(vcpus.values(), ({ vcpu, guest }) => ({ vcpu, guest })),
      pcpus: [...pcpus].sort((x, y) => x - y),
    },
    vcpus,
    events,
  };
});
