/** The emulated hypervisor, through the command line. Its statistics are in soak/. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventsOf, lockscope, reportOf, scratchFolder, succeed } from '../support/cli';
import { needTools } from '../support/tools';

const folder = scratchFolder();
let runs = 0;

async function run(context, line) {
  needTools(context, 'cc');
  const file = join(folder, `${runs++}.locktrace`);
  await succeed(['run', ...line.split(' '), '--timeout', '100', '-o', file]);
  await succeed(['check', file]);
  return file;
}

test.for([
  ['vm-holder --ops 300 --set insideUs=150', 'spinning-holder', 'holder-preemption'],
  ['vm-mutex-holder --ops 100 --set insideUs=150', 'blocking-holder', 'holder-preemption'],
  ['vm-waiter', 'waiter', 'waiter-preemption'],
  ['vm-wakeup --ops 40', 'wakeup', 'slow-wakeup'],
  ['vm-reader', 'reader', 'reader-preemption'],
  ['vm-rcu --set insideUs=150', 'rcu-reader', 'rcu-reader-preemption'],
  ['vm-interrupt --ops 100 --set insideUs=300', 'interrupt', 'interrupt-preemption'],
])('%s provokes its case', async ([line, name, kind], context) => {
  const { vcpus, findings, notes } = await reportOf(await run(context, line));
  expect(vcpus.cases.find((figures) => figures.case === name).lostNs).toBeGreaterThan(0);
  expect(findings).toContainEqual(expect.objectContaining({ kind, scheduler: 'hypervisor' }));
  expect(notes).toContainEqual(expect.objectContaining({ label: 'emulated hypervisor' }));
});

const BUSY_HOLDER = 'vm-holder --threads 1 --ops 200 --set insideUs=400 --set outsideUs=100';

/** The hypervisor's events about vCPU 0, a letter each. */
function historyOf(events) {
  const letters = { 'vcpu-resume': 'r', 'vcpu-preempt': 'p', 'extra-slice': 'x', 'pay-back': '$' };
  return events.flatMap(({ ev, vcpu }) => (vcpu === 0 && letters[ev]) || []).join('');
}

test('a vCPU gets one extra slice at most, and pays it back before it runs again', async (context) => {
  const file = await run(context, `${BUSY_HOLDER} --hypervisor ecs`);
  const history = historyOf(await eventsOf(file));
  expect(history).toContain('rxp$r');
  expect(history).not.toMatch(/xx|xpr/);
  expect(await succeed(['report', file])).toMatch(/guest \(eCS\)[^]*extra slices +[1-9]/);

  const exported = join(folder, 'exported.jsonl');
  writeFileSync(exported, await succeed(['events', file]));
  expect((await reportOf(exported)).vcpus).toEqual((await reportOf(file)).vcpus);
});

test('without pay-back it keeps them, and a plain guest gets none', async (context) => {
  const free = await run(context, `${BUSY_HOLDER} --hypervisor ecs --no-pay-back`);
  expect(historyOf(await eventsOf(free))).toMatch(/^[rxp]*xpr[rxp]*$/);
  expect(historyOf(await eventsOf(await run(context, BUSY_HOLDER)))).toMatch(/^(rp)+r$/);
});

test('a pCPU runs one vCPU at a time, and a descheduled vCPU does nothing', async (context) => {
  const events = await eventsOf(await run(context, 'vm-mutex-holder --ops 50 --lock tc-block'));
  const running = new Map();
  let sections = 0;
  for (const { ev, tid, by = tid, pcpu } of events) {
    if (ev === 'vcpu-resume') {
      expect(running.get(pcpu)).toBeUndefined();
      running.set(pcpu, tid);
    } else if (ev === 'vcpu-preempt' || ev === 'vcpu-halt') {
      expect(running.get(pcpu)).toBe(tid);
      running.delete(pcpu);
    } else if (ev === 'acquire') {
      expect([...running.values()]).toContain(by);
      sections++;
    }
  }
  expect(sections).toBe(4 * 50);
});

test('schedule-aware waiters spin on a pCPU of their own, and yield a shared one', async (context) => {
  const counts = async (line) => (await reportOf(await run(context, line))).counts;
  const roomy = 'vm-wakeup --ops 30 --pcpus 4 --neighbours 0 --set insideUs=500 --set parkAfter=1';
  expect((await counts(roomy)).park).toBeGreaterThan(0);
  const enlightened = await counts(`${roomy} --hypervisor ecs`);
  expect([enlightened.park, enlightened['vcpu-yield']]).toEqual([undefined, undefined]);
  expect((await counts('vm-waiter --hypervisor ecs'))['vcpu-yield']).toBeGreaterThan(0);
});

test.for([
  ['counter --hypervisor xen', 'There is no hypervisor "xen"'],
  ['counter --pcpus 2', 'need --hypervisor'],
  ['vm-holder --no-pay-back', 'Only --hypervisor ecs'],
  ['vm-holder --lock pthread', "host's kernel"],
  ['vm-holder --threads 33', 'at most 32'],
  ['tc-figure2 --hypervisor ecs', 'under no hypervisor'],
])('run %s is refused', async ([line, words]) => {
  const { status, stderr } = await lockscope(['run', ...line.split(' '), '-o', join(folder, 'no')]);
  expect(stderr).toContain(words);
  expect(status).toBe(2);
});
