/** In a host's recording of QEMU, the context switches of a vCPU's thread are the hypervisor's. */
import type { Guest } from '../../trace/machine-facts';
import { CHOICES, Kind, NONE } from '../../trace/schema';
import type { Draft } from '../../trace/trace';

/** How QEMU names them, given `-name debug-threads=on`, as libvirt does. */
export const VCPU_THREAD = /^CPU (\d+)\/(KVM|TCG)$/;

const SLEEP = CHOICES.offCpu.indexOf('sleep');

/** By thread: its vCPU's number in its own guest, or `NONE` if its name does not say. */
function vcpuThreads({ threads, kind, thread, length }: Draft): Map<number, number> {
  const found = new Map<number, number>();
  for (let event = 0; event < length; event++)
    if (kind[event] === Kind.VcpuEnter || kind[event] === Kind.VcpuExit)
      found.set(thread[event], NONE);
  threads.forEach(({ name }, index) => {
    const number = VCPU_THREAD.exec(name)?.[1];
    if (number !== undefined) found.set(index, Number(number));
  });
  return found;
}

/** Rewrites the events in place. Each process is a guest, and vCPUs are numbered across them. */
export function findVcpus(trace: Draft): void {
  const { threads, kind, thread, lock, cpu, a, b, meta } = trace;
  const found = [...vcpuThreads(trace)].sort(
    ([x, i], [y, j]) => threads[x].pid - threads[y].pid || i - j || threads[x].tid - threads[y].tid,
  );
  if (found.length === 0) return;
  const vcpus = new Int32Array(threads.length).fill(NONE);
  const guests = new Map<number, Guest>();
  found.forEach(([index], vcpu) => {
    const { pid } = threads[index];
    const guest = guests.get(pid) ?? { name: pid > 0 ? `guest ${pid}` : 'guest', vcpus: [] };
    guests.set(pid, guest);
    guest.vcpus.push((vcpus[index] = vcpu));
  });

  const halted = new Set<number>();
  for (let event = 0; event < trace.length; event++) {
    const vcpu = vcpus[thread[event]];
    const was = kind[event];
    if (vcpu === NONE) continue;
    if (was === Kind.Resume) kind[event] = Kind.VcpuResume;
    else if (was === Kind.OffCpu && a[event] === SLEEP) kind[event] = Kind.VcpuHalt;
    else if (was === Kind.Preempt || was === Kind.OffCpu) kind[event] = Kind.VcpuPreempt;
    else if (was === Kind.Wake && halted.has(vcpu)) kind[event] = Kind.VcpuWake;
    else if (was !== Kind.VcpuEnter && was !== Kind.VcpuExit) continue;
    a[event] = vcpu;
    lock[event] = NONE;
    if (kind[event] === Kind.VcpuHalt) halted.add(vcpu);
    else halted.delete(vcpu);
    // A wake-up is stamped on the waker's CPU.
    b[event] = was === Kind.Wake ? NONE : cpu[event];
  }
  meta.hypervisor = { source: 'host', guests: [...guests.values()] };
  meta.notes.push({
    level: 'info',
    label: 'vCPUs, from the host',
    text: "The context switches of QEMU's vCPU threads are shown as the hypervisor's. The host cannot see the guest's locks; lockscope vm records both sides.",
  });
}
