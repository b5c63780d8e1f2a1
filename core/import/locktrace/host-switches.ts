/** Joins a host's context switches of the vCPU threads to the trace of their guest. */
import { applyToMachine, initialMachine } from '../../replay/machine';
import { Step } from '../../replay/step';
import { blankRow, type EventRow, type TraceBuilder } from '../../trace/builder';
import { isOfHypervisor, Kind, NONE } from '../../trace/schema';
import { seal } from '../../trace/seal';
import type { Draft } from '../../trace/trace';
import type { HostFacts } from './facts';
import { PrivateKind, RecordReader } from './records';

/** `toNs` takes ticks of the guest's trace clock. Call it once the guest's events are in. */
export function addHostSwitches(
  builder: TraceBuilder,
  payloads: Iterable<Uint8Array>,
  { pid, vcpuTids, anchors: [first, last] }: HostFacts,
  toNs: (ticks: bigint, more: number) => number,
): void {
  const times = builder.columns.time.subarray(0, builder.length);
  const from = times.reduce((x, y) => Math.min(x, y), Infinity);
  const to = times.reduce((x, y) => Math.max(x, y), -Infinity);
  if (from > to) return;
  const [origin, ticks] = [BigInt(first.ns), BigInt(first.ticks)];
  const ticksPerNs = Number(BigInt(last.ticks) - ticks) / Number(BigInt(last.ns) - origin);
  if (!Number.isFinite(ticksPerNs)) return;
  // Each stands for whatever its vCPU runs while no traced thread is on it.
  const threads = vcpuTids.map(
    (tid, vcpu) => builder.threads.push({ tid, pid, name: `rest of vCPU ${vcpu}` }) - 1,
  );

  const earlier = new Map<number, EventRow>();
  const rows: EventRow[] = [];
  for (const payload of payloads) {
    for (const records = new RecordReader(payload, origin); records.next();) {
      const vcpu = vcpuTids.indexOf(records.by);
      const time = toNs(ticks, records.time * ticksPerNs);
      if (vcpu < 0 || time > to) continue;
      const leaves = records.a === 1 ? Kind.VcpuPreempt : Kind.VcpuHalt;
      const kind = records.kind === PrivateKind.SwitchIn ? Kind.VcpuResume : leaves;
      const place = { cpu: vcpu, a: vcpu, b: records.cpu & 0x7fff };
      const row = { ...blankRow(), time, kind, thread: threads[vcpu], ...place };
      if (time > from) rows.push(row);
      else if (time >= (earlier.get(vcpu)?.time ?? -Infinity)) earlier.set(vcpu, row);
    }
  }
  for (const row of earlier.values()) builder.append({ ...row, time: from });
  for (const row of rows) builder.append(row);
}

/** Makes each of the host's events one about the guest's thread that it stops or lets go on. */
export function nameVictims(trace: Draft): void {
  const { kind, thread, by, a } = trace;
  const machine = initialMachine(trace.threads.length);
  const step = new Step(seal(trace));
  const stopped = new Map<number, number>();
  for (let event = 0; event < trace.length; event++) {
    if (isOfHypervisor(kind[event])) {
      const vcpu = a[event];
      const resumes = kind[event] === Kind.VcpuResume;
      const victim = (resumes ? stopped.get(vcpu) : machine.running[vcpu]) ?? NONE;
      stopped.set(vcpu, resumes ? NONE : victim);
      if (victim !== NONE) thread[event] = by[event] = victim;
      // A vCPU that sleeps with a thread on it has not halted: QEMU has blocked it.
      if (victim !== NONE && !resumes) kind[event] = Kind.VcpuPreempt;
    }
    step.load(event);
    [step.kind, step.thread, step.by] = [kind[event] as Kind, thread[event], by[event]];
    applyToMachine(machine, step);
  }
}
