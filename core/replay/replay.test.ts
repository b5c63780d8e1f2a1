import fc from 'fast-check';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadTrace } from '../../extension/host/trace-file';
import { scratchFolder, succeed } from '../../test/support/cli';
import { needTools } from '../../test/support/tools';
import { SEEDED, simulatedEvents, Story, traceOf } from '../../test/support/traces';
import { LOCKS } from '../catalog';
import { Session } from '../session';
import { kindName } from '../trace/schema';
import { checkTrace } from './check';
import { frameAt } from '../frames/frame';
import { Replay } from './replay';

const folder = scratchFolder();
const places = fc.array(fc.nat(), { minLength: 5, maxLength: 25 });

/** Every frame in turn, from a replay that never lays a checkpoint. */
function played(trace, lock) {
  const replay = new Replay(trace, trace.length + 1);
  return Array.from({ length: trace.length + 1 }, (_, position) => frameAt(replay, position, lock));
}

/** A checkpoint would make two objects of each. */
function objectsSeenTwice(value, seen = new Set()) {
  if (typeof value !== 'object' || value === null) return [];
  if (seen.has(value)) return [value];
  seen.add(value);
  const parts =
    value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value);
  return parts.flatMap((part) => objectsSeenTwice(part, seen));
}

function expectSeeksToMatch(trace, lock, frames, picks, interval) {
  const replay = new Replay(trace, interval);
  for (const pick of picks) {
    const position = pick % frames.length;
    expect(frameAt(replay, position, lock)).toEqual(frames[position]);
  }
}

test('seeking to any event gives the same state as playing up to it', () => {
  fc.assert(
    fc.property(
      simulatedEvents,
      places,
      fc.integer({ min: 1, max: 40 }),
      (events, picks, interval) => {
        const trace = traceOf(events);
        expectSeeksToMatch(trace, 0, played(trace, 0), picks, interval);
      },
    ),
    SEEDED,
  );
});

test.for(LOCKS.map(({ name }) => name))(
  'the same holds for a real run of %s',
  async (lock, context) => {
    needTools(context, 'cc');
    const file = join(folder, `${lock}.locktrace`);
    await succeed([
      'run',
      'counter',
      '--lock',
      lock,
      '--threads',
      '5',
      '--sockets',
      '2',
      '--ops',
      '6',
      '-o',
      file,
    ]);
    const trace = loadTrace(file);
    const frames = played(trace, 0);
    const replay = new Replay(trace);
    for (let position = 0; position < trace.length; position += 7)
      expect(objectsSeenTwice(replay.lockAt(0, position))).toEqual([]);
    expect(frames.at(-1).lock.totals.acquisitions).toBe(30);
    fc.assert(
      fc.property(places, fc.integer({ min: 20, max: 200 }), (picks, interval) =>
        expectSeeksToMatch(trace, 0, frames, picks, interval),
      ),
      { ...SEEDED, numRuns: 5 },
    );
  },
);

test('a step forward and a step back cancel out', () => {
  fc.assert(
    fc.property(simulatedEvents, fc.nat(20), (events, count) => {
      const { queries, trace } = new Session(traceOf(events));
      const position = queries.step({ position: 0, lock: 0, count: 1 });
      const later = queries.step({ position, lock: 0, count });
      if (later < trace.length)
        expect(queries.step({ position: later, lock: 0, count: -count })).toBe(position);
    }),
    SEEDED,
  );
});

test('a valid run passes the check, and fails it without any one release', () => {
  fc.assert(
    fc.property(simulatedEvents, fc.nat(), (events, pick) => {
      expect(checkTrace(traceOf(events)).violations).toEqual([]);
      const followed = events.filter(
        ({ ev, lock }, index) =>
          ev === 'release' &&
          events.slice(index).some((later) => later.ev === 'acquire' && later.lock === lock),
      );
      fc.pre(followed.length > 0);
      const damaged = traceOf(events.filter((event) => event !== followed[pick % followed.length]));
      expect(checkTrace(damaged).violations.map(({ rule }) => rule)).toContain('mutual-exclusion');
    }),
    SEEDED,
  );
});

const order = (trace) =>
  Array.from(
    trace.kind,
    (kind, e) => `${trace.threads[trace.thread.get(e)].name} ${kindName(kind)}`,
  );

test('a waiter that stamps its link late still comes before the one that linked behind it', () => {
  const { trace } = new Story()
    .say(1, 'request', 'L')
    .say(2, 'request', 'L')
    .say(2, 'enqueue', 'L', { after: 1 })
    .pass(5e6)
    .say(1, 'enqueue', 'L')
    .say(1, 'acquire', 'L');
  expect(order(trace).slice(2, 4)).toEqual(['t1 enqueue', 't2 enqueue']);
  expect(checkTrace(trace).violations).toEqual([]);
});

test('an acquisition stamped just before the release that allowed it comes after it', () => {
  const overlap = (ns) =>
    new Story()
      .say(1, 'acquire', 'L', { seq: 1 })
      .say(2, 'acquire', 'L', { seq: 2 })
      .pass(ns)
      .say(1, 'release', 'L', { seq: 1 })
      .say(2, 'release', 'L', { seq: 2 }).trace;
  expect(order(overlap(0))).toEqual(['t1 acquire', 't1 release', 't2 acquire', 't2 release']);
  expect(checkTrace(overlap(0)).total).toBe(0);
  // No clock is a millisecond off, so these sections really overlapped.
  expect(checkTrace(overlap(1e6)).violations[0]).toMatchObject({
    event: 1,
    rule: 'mutual-exclusion',
  });
});

test('unrelated events on two CPUs are unordered only inside the Ordo boundary', () => {
  const unordered = (ordoBoundaryNs) => {
    const story = new Story()
      .say(1, 'acquire', 'A', { cpu: 0, trace: { ordoBoundaryNs } })
      .say(2, 'acquire', 'B', { cpu: 1 });
    return frameAt(new Replay(story.trace), 2, 0).event.unordered;
  };
  expect([unordered(1500), unordered(500)]).toEqual([true, false]);
});
