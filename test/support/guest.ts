import { guestKernel } from '../../scripts/guest-kernel.mjs';
import { need, needTools } from './tools';

/** Returns the path of a kernel to boot. */
export function needGuest(context) {
  needTools(context, 'cc', 'qemu-system-x86_64');
  need(context, guestKernel(), 'no guest kernel has been fetched; "npm test" does that');
  return guestKernel();
}

/** By vCPU: the times at which it had no physical CPU, as `{ from, to }`. */
export function absencesIn(events) {
  const absences = [];
  for (const { ev, vcpu, t } of events) {
    if (ev === 'vcpu-preempt' || ev === 'vcpu-halt')
      (absences[vcpu] ??= []).push({ from: t, to: Infinity });
    if (ev === 'vcpu-resume' && absences[vcpu]) absences[vcpu].at(-1).to = t;
  }
  return absences;
}
