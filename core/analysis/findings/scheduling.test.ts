import { describe, expect, test } from 'vitest';
import { openText, Story } from '../../../test/support/traces';
import { jsonLines } from '../../export/jsonl';
import { Session } from '../../session';
import { breakdownOf } from '../../virtual/breakdown';
import { findingsOf } from './findings';

const MS = 1e6;
const SCHEDULING = /preemption|wakeup/;

/** Thread n runs on vCPU n. */
class Guest extends Story {
  vcpu(tid, what) {
    return this.say(tid, `vcpu-${what}`, undefined, { vcpu: tid, pcpu: 0 });
  }

  /** The thread is away for a millisecond, by the OS's or the hypervisor's doing. */
  absent(tid, scheduler) {
    return scheduler === 'os'
      ? this.say(tid, 'preempt').pass(MS).say(tid, 'resume')
      : this.vcpu(tid, 'preempt').pass(MS).vcpu(tid, 'resume');
  }

  get found() {
    return findingsOf(this.trace).filter(({ kind }) => SCHEDULING.test(kind));
  }

  get cases() {
    const seen = breakdownOf(this.trace).cases.filter(({ count }) => count > 0);
    return Object.fromEntries(seen.map((figures) => [figures.case, figures]));
  }
}

describe.for([
  ['spinning-holder', 'holder-preemption', { lockKind: 'ticket' }],
  ['blocking-holder', 'holder-preemption', { lockKind: 'mutex' }],
  ['blocking-holder', 'holder-preemption', { lockKind: 'fc', lockSettings: { parker: 'block' } }],
  ['reader', 'reader-preemption', { lockKind: 'rwlock', mode: 'read' }],
  ['rcu-reader', 'rcu-reader-preemption', { lockKind: 'rcu', mode: 'read' }],
  ['interrupt', 'interrupt-preemption', { lockKind: 'interrupt', mode: 'read' }],
])('%s', ([name, kind, fields]) => {
  const inside = () => new Guest().say(1, 'acquire', 'L', { ...fields, site: 'a.c:7' });

  test('costs all the waiting meanwhile, and counts as spun only what was on a CPU', () => {
    const story = inside().say(2, 'request', 'L').say(3, 'request', 'L').say(3, 'off-cpu');
    story.absent(1, 'hypervisor').say(1, 'release', 'L', fields);
    const away = MS + 1000;
    expect(story.cases).toEqual({
      [name]: expect.objectContaining({ count: 1, awayNs: away, lostNs: 2 * away, spinNs: away }),
    });
    expect(story.found).toMatchObject([{ kind, scheduler: 'hypervisor', lostNs: 2 * away }]);
    expect(story.found[0].title).toContain('hypervisor');
    expect(story.found[0].places[0].location.line).toBe(7);
  });

  test('is counted but no finding while nobody waits, and is nothing after the section', () => {
    const alone = inside().absent(1, 'hypervisor');
    expect(alone.cases[name]).toMatchObject({ count: 1, lostNs: 0 });
    expect(alone.found).toEqual([]);
    const after = inside().say(2, 'request', 'L').say(1, 'release', 'L', fields);
    expect(after.absent(1, 'hypervisor').cases).toEqual({});
  });
});

test("the OS's preemption of a holder and the hypervisor's stay apart", () => {
  const story = new Guest().say(1, 'acquire', 'L').say(2, 'request', 'L');
  story.absent(1, 'os').absent(1, 'hypervisor').absent(1, 'hypervisor');
  expect(story.found.map(({ scheduler, title }) => [scheduler, title])).toEqual([
    ['hypervisor', 'The hypervisor descheduled the vCPU of the holder of L 2 times'],
    ['os', 'The holder of L was preempted by the OS once while others waited'],
  ]);
  expect(breakdownOf(story.trace).guests).toMatchObject([{ preemptions: 2, inSections: 2 }]);
});

test('an RCU reader costs nothing to a grace period that began before it', () => {
  const story = new Guest()
    .say(2, 'request', 'L')
    .say(1, 'acquire', 'L', { lockKind: 'rcu', mode: 'read' });
  story.vcpu(1, 'preempt').pass(MS).say(2, 'abandon', 'L').say(2, 'request', 'L').vcpu(1, 'resume');
  expect(story.cases['rcu-reader']).toMatchObject({ count: 1, lostNs: 1000 });
});

test('two readers that are preempted together make the writer pay once', () => {
  const read = { mode: 'read' };
  const story = new Guest().say(1, 'acquire', 'L', read).say(2, 'acquire', 'L', read);
  story.say(3, 'request', 'L').vcpu(1, 'preempt').absent(2, 'hypervisor').vcpu(1, 'resume');
  expect(story.cases.reader).toMatchObject({ count: 2, lostNs: MS + 3000 });
});

describe.for(['os', 'hypervisor'])('under the %s', (scheduler) => {
  const [leaves, returns] =
    scheduler === 'os' ? ['preempt', 'resume'] : ['vcpu-preempt', 'vcpu-resume'];
  const queued = (lockKind = 'ticket') =>
    new Guest().say(1, 'acquire', 'L', { lockKind }).say(2, 'request', 'L', { site: 'b.c:9' });

  test('a preempted waiter costs only the time for which the free lock is kept for it', () => {
    const story = queued().say(3, 'request', 'L').say(2, leaves).pass(MS).say(1, 'release', 'L');
    story.pass(MS).say(2, returns).say(2, 'acquire', 'L');
    expect(story.found).toMatchObject([
      { kind: 'waiter-preemption', scheduler, lostNs: MS + 1000 },
    ]);
    expect(story.found[0].places[0].location.line).toBe(9);
  });

  test('it is harmless if back in time, if alone, or if another may take the lock', () => {
    const inTime = queued().say(3, 'request', 'L').absent(2, scheduler).say(1, 'release', 'L');
    expect(inTime.say(2, 'acquire', 'L').found).toEqual([]);
    const alone = queued().say(1, 'release', 'L').absent(2, scheduler);
    expect(alone.say(2, 'acquire', 'L').found).toEqual([]);
    const passed = queued().say(3, 'request', 'L').say(1, 'release', 'L').absent(2, scheduler);
    expect(passed.nest(3, 'L').say(2, 'acquire', 'L').found).toEqual([]);
    const race = queued('ttas').say(3, 'request', 'L').say(1, 'release', 'L').absent(2, scheduler);
    expect(race.say(2, 'acquire', 'L').found).toEqual([]);
  });

  const sleeps = scheduler === 'os' ? 'off-cpu' : 'vcpu-halt';
  const woken = (afterNs) =>
    queued('mutex')
      .say(2, sleeps)
      .pass(5 * MS)
      .say(1, 'release', 'L')
      .pass(afterNs)
      .say(2, returns)
      .say(2, 'acquire', 'L');

  test('a wake-up is slow from the release on, and a quick one is no finding', () => {
    expect(woken(MS).found).toMatchObject([{ kind: 'slow-wakeup', scheduler, lostNs: MS + 1000 }]);
    expect(woken(30e3).found).toEqual([]);
  });
});

test('a waiter that yields, or parks until a timeout, is neither preempted nor slow', () => {
  const free = () =>
    new Guest().say(1, 'acquire', 'L').say(2, 'request', 'L').say(3, 'request', 'L');
  const yielded = free().say(2, 'off-cpu', undefined, { reason: 'yield' }).say(1, 'release', 'L');
  expect(yielded.pass(MS).say(2, 'resume').say(2, 'acquire', 'L').found).toEqual([]);
  const parked = () => free().say(2, 'park', 'L').say(1, 'release', 'L');
  const banned = parked().pass(MS).say(2, 'wake', 'L', { reason: 'timeout' });
  expect(banned.say(2, 'acquire', 'L').found).toEqual([]);
  const late = parked().say(2, 'wake', 'L', { by: 1 }).pass(MS);
  expect(late.say(2, 'acquire', 'L').found).toMatchObject([{ kind: 'slow-wakeup' }]);
});

test('a frame counts the wasted spinning up, and shows an extra slice until it is paid back', () => {
  const slice = { vcpu: 1, ns: MS };
  const story = new Guest().vcpu(1, 'resume').say(1, 'acquire', 'L', { lockKind: 'ttas' });
  story.say(1, 'extra-slice', undefined, slice).pass(MS).vcpu(1, 'preempt').say(2, 'request', 'L');
  story.pass(MS).say(1, 'pay-back', undefined, slice).pass(MS).vcpu(1, 'resume');
  const { queries } = new Session(story.trace);
  const frames = [3, 4, 6, 7].map((position) => queries.frame({ position, lock: 0 }));
  expect(frames.map(({ virtual }) => virtual)).toMatchObject([
    { vcpus: [{ state: 'running', onExtraSlice: true }], harm: null },
    { vcpus: [{ state: 'preempted', owedNs: MS }], harm: { spinNs: 0, over: false } },
    { vcpus: [{ owedNs: 0, paidNs: MS }], harm: { spinNs: MS + 1000 } },
    { vcpus: [{ state: 'running' }], harm: { spinNs: 2 * MS + 2000, over: true } },
  ]);
  expect(frames[1].threads[0].cpuState).toBe('vcpu-preempted');
  expect(frames[1].narration).toMatch(/no second extra slice.*while it holds L/);
  const again = openText([...jsonLines(story.trace)].join(''));
  expect(breakdownOf(again)).toEqual(breakdownOf(story.trace));
});
