import { beforeAll, expect, test } from 'vitest';
import { Flag, Kind, kindName } from '../../core/trace/schema';
import { execute, reportOf, scratchFolder } from '../support/cli';
import { eventsIn, sections, workbench } from './support';

const { compile, record } = workbench(scratchFolder());
let program;
beforeAll(async () => void (program = await compile('calls.c')));

/** Records a scenario, whose results and errno values must be those of a run without us. */
async function recordUnchanged(scenario) {
  const plain = await execute(program, [scenario]);
  const recorded = await record([program, scenario]);
  expect(plain.stdout).toContain('errno');
  expect(recorded).toMatchObject({ status: 0, stdout: plain.stdout, stderr: '' });
  return recorded;
}

/** One lock's events in words, such as `acquire:Try`. */
function story(trace, name) {
  const words = [];
  for (let event = 0; event < trace.length; event++) {
    if (trace.locks[trace.lock.get(event)]?.name !== name) continue;
    const flags = Object.keys(Flag).filter((flag) => trace.flags.get(event) & Flag[flag]);
    words.push([kindName(trace.kind.get(event)), ...flags].join(':'));
  }
  return words.join(' ');
}

test('mutexes of every type, with try, timed and clock calls', async () => {
  const { trace } = await recordUnchanged('mutexes');
  expect(sections(trace)).toEqual({
    plain: 3,
    recursive: 1,
    checking: 1,
    adaptive: 2,
    inheriting: 2,
  });
  expect(eventsIn(trace, Kind.TryFail, 'plain')).toHaveLength(1);
  expect(eventsIn(trace, Kind.Abandon, 'plain')).toHaveLength(4);
  expect(eventsIn(trace, Kind.Destroy)).toEqual([]);
  expect(story(trace, 'recursive')).toBe(
    'acquire acquire:Recursive acquire:Try:Recursive release:Recursive release:Recursive release misuse unlock-error',
  );
  expect(story(trace, 'checking')).toBe(
    'acquire request abandon lock-error release misuse unlock-error misuse wait-error',
  );
});

test('a robust mutex whose holder dies, until it is beyond recovery', async () => {
  const { trace } = await recordUnchanged('robust');
  const tookOver = eventsIn(trace, Kind.Acquire).map(
    (event) => !!(trace.flags.get(event) & Flag.OwnerDied),
  );
  expect(tookOver).toEqual([false, true, false, true]);
});

test('a lock that two processes share is one lock', async () => {
  const { trace } = await recordUnchanged('shared');
  expect(Object.values(sections(trace))).toEqual([2000, 4000, 2000]);
  expect(new Set(trace.threads.map(({ pid }) => pid)).size).toBe(2);
});

test('rwlocks and spin locks', async () => {
  const { trace } = await recordUnchanged('rwlocks');
  expect(sections(trace)).toEqual({ rwlock: 4, spinlock: 1 });
  expect(story(trace, 'rwlock')).toMatch(
    /^acquire:Read acquire:Read:Try acquire:Read:Try try-fail /,
  );
  expect(story(trace, 'spinlock')).toBe('acquire try-fail release destroy');
  expect(trace.locks.map(({ kind }) => kind)).toEqual(['rwlock', 'spinlock']);
});

test('time in a condition wait is neither hold time nor contention', async () => {
  const { trace, file } = await recordUnchanged('conditions');
  const waits = eventsIn(trace, Kind.Wait, 'condvar');
  expect(waits.map((wait) => trace.locks[trace.a.get(wait)].name)).toEqual([
    'plain',
    'plain',
    'plain',
  ]);
  const ends = eventsIn(trace, Kind.WaitEnd, 'condvar');
  const waited = trace.time.get(ends[2]) - trace.time.get(waits[2]);
  const { locks, durationNs } = await reportOf(file);
  const { holdNs, acquisitions } = locks.find(({ name }) => name === 'plain');
  const signaller =
    trace.time.get(ends[2]) - trace.time.get(eventsIn(trace, Kind.Acquire, 'plain')[3]);
  expect(acquisitions).toBe(5);
  expect(holdNs).toBeLessThanOrEqual(durationNs - waited + signaller);
});

test("glibc's old condition variables keep their layout", async () => {
  const { trace } = await recordUnchanged('old-conditions');
  expect(story(trace, 'plain')).toBe('acquire release:Condition acquire:Condition release');
});

test('cancellation happens where it did, and ends the wait', async () => {
  const { trace } = await recordUnchanged('cancel');
  expect(story(trace, 'checking')).toBe('acquire release:Condition acquire:Condition release');
  expect(story(trace, 'semaphore')).toBe('wait wait-end');
  expect(sections(trace).plain).toBe(100_000);
});

test('semaphores and barriers', async () => {
  const { trace } = await recordUnchanged('semaphores');
  expect(story(trace, 'semaphore')).toBe(
    'wait wait-end try-fail wait:Try wait-end wait:Try wait-end signal wait:Try wait-end destroy',
  );
  expect(story(trace, 'barrier')).toBe('wait wait wait wait-end wait-end wait-end destroy');
});

test('C11 mutexes, conditions and threads', async () => {
  const { trace } = await recordUnchanged('c11');
  expect(story(trace, 'c11_mutex')).toBe(
    'acquire try-fail request:Try abandon release:Condition acquire:Condition release destroy',
  );
  expect(eventsIn(trace, Kind.ThreadStart).map((event) => trace.a.get(event))).toEqual([-1, 0]);
});
