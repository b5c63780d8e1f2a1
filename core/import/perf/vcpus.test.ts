import { expect, test } from 'vitest';
import { openText } from '../../../test/support/traces';
import { Session } from '../../session';
import { breakdownOf } from '../../virtual/breakdown';

/** From a recording of QEMU under KVM, with the ends of the lines cut off. */
const RECORDING = `
       CPU 0/KVM   138 [000]    61.701328391: kvm:kvm_entry: vcpu 0, rip 0xee2fb
       CPU 0/KVM   138 [000]    61.705002350:  kvm:kvm_exit: vcpu 0 reason interrupt rip 0xee2fb
       CPU 0/KVM   138 [000]    61.705068456: PERF_RECORD_SWITCH OUT preempt
       CPU 1/KVM   139 [000]    61.705116577: PERF_RECORD_SWITCH IN
       CPU 1/KVM   139 [000]    61.705168044: kvm:kvm_entry: vcpu 1, rip 0xfd079
       CPU 1/KVM   139 [000]    61.705283683:  kvm:kvm_exit: vcpu 1 reason cpuid rip 0xe98ea
       CPU 1/KVM   139 [000]    61.705371810: kvm:kvm_entry: vcpu 1, rip 0xe98ec
`;

test.for([
  ['named', RECORDING],
  ['unnamed', RECORDING.replace(/CPU \d\/KVM/g, 'qemu')],
])("the lanes of %s vCPU threads tell the guest's code from the hypervisor's", ([, text]) => {
  const trace = openText(text);
  const lanes = [0, 1].map((index) => ({ kind: 'vcpu', index }));
  const view = new Session(trace).queries.timeline({
    from: 0,
    to: 5e6,
    columns: 999,
    lanes,
    lock: null,
  });
  expect(view.lanes.map(({ tracks }) => tracks[0].spans.map(({ state }) => state))).toEqual([
    ['running', 'vm-exit', 'descheduled'],
    ['vm-exit', 'running', 'vm-exit', 'running'],
  ]);
  expect(breakdownOf(trace).guests).toMatchObject([
    { vcpus: 2, preemptions: 1, exits: 2, exitNs: 66_106 + 51_467 + 88_127 },
  ]);
});

test("another thread's switches stay the OS's", () => {
  const others = RECORDING.replace(/.*kvm_e.*\n/g, '').replace(/CPU \d\/KVM/g, 'worker');
  expect(breakdownOf(openText(others))).toBeNull();
});
