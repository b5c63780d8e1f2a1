/** Small traces written out in tests, and random ones from a simulated program. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { UserError } from '../../core/errors';
import { openTrace } from '../../core/import/open';
import { checkTrace } from '../../core/replay/check';
import { reportJson, reportOn } from '../../core/report/report';
import { Session } from '../../core/session';
import { sourceOf } from '../../core/trace/source';

export const SEEDED = { seed: 20_261_220, numRuns: 60 };

export function textOf(events) {
  return events.map((event) => `${JSON.stringify(event)}\n`).join('');
}

export function openText(text) {
  return openTrace(sourceOf(typeof text === 'string' ? new TextEncoder().encode(text) : text));
}

export function traceOf(events) {
  return openText(textOf(events));
}

/** The input must open and be usable at every `stride`th event, or be refused with a cause. */
export function expectToSurvive(text, stride = 1) {
  let trace;
  try {
    trace = openText(text);
  } catch (error) {
    if (error instanceof UserError) return;
    throw error;
  }
  const { queries } = new Session(trace);
  const lock = queries.overview({}).mainLock;
  for (let position = 0; position <= trace.length; position += stride) {
    expect(queries.frame({ position, lock }).narration).not.toMatch(/undefined|NaN/);
  }
  expect(JSON.parse([...reportJson(reportOn(trace, { top: 5 }))].join('')).events).toBe(
    trace.length,
  );
  checkTrace(trace);
}

/** Writes events one microsecond apart. */
export class Story {
  events = [];
  now = 0;

  say(tid, ev, lock, more = {}) {
    this.events.push({ t: (this.now += 1000), tid, thread: `t${tid}`, ev, lock, ...more });
    return this;
  }

  pass(ns) {
    this.now += ns;
    return this;
  }

  /** Takes the locks in order and releases them again. A lock is a name, or `[name, fields]`. */
  nest(tid, ...locks) {
    const each = locks.map((lock) => [lock].flat());
    for (const [name, more] of each) this.say(tid, 'acquire', name, more);
    for (const [name, more] of each.reverse()) this.say(tid, 'release', name, { mode: more?.mode });
    return this;
  }

  /** The threads take turns in order, and each asks again as soon as it has released. */
  roundRobin(tids, rounds, holdNs = () => 0) {
    for (const tid of tids) this.say(tid, 'request', 'L');
    for (let round = 1; round <= rounds; round++) {
      for (const tid of tids) {
        this.say(tid, 'acquire', 'L', { site: `work.c:${10 * tid}` }).pass(holdNs(tid));
        this.say(tid, 'release', 'L');
        if (round < rounds) this.say(tid, 'request', 'L');
      }
    }
    return this;
  }

  get trace() {
    return traceOf(this.events);
  }
}

/** Five threads on two queue locks and two CPUs. The numbers decide who moves next, and how. */
function simulate(choices) {
  const story = new Story();
  const locks = ['A', 'B'].map((name) => ({ name, holder: null, queue: [], tail: null, seq: 0 }));
  const threads = [1, 2, 3, 4, 5].map((tid) => ({ tid, lock: null, away: false }));
  for (const choice of choices) {
    const thread = threads[choice % 5];
    const { tid } = thread;
    const lock = thread.lock ?? locks[(choice >> 3) % 2];
    const say = (ev, more) =>
      story.say(tid, ev, lock.name, { cpu: tid % 2, socket: tid % 2, ...more });
    story.pass(choice);
    if (thread.away || choice % 23 === 0) {
      thread.away = !thread.away;
      story.say(tid, thread.away ? 'preempt' : 'resume', undefined, {
        cpu: tid % 2,
      });
    } else if (!thread.lock) {
      thread.lock = lock;
      say('request', { site: `sim.c:${tid}` });
      say('enqueue', { after: lock.tail ?? undefined });
      lock.queue.push((lock.tail = tid));
    } else if (lock.holder === tid) {
      say('release', { seq: lock.seq });
      lock.holder = thread.lock = null;
      if (lock.tail !== tid) continue;
      say('queue-empty');
      lock.tail = null;
    } else if (lock.holder === null && lock.queue[0] === tid) {
      say('acquire', { seq: ++lock.seq, site: `sim.c:${tid}` });
      lock.holder = lock.queue.shift();
    }
  }
  return story.events;
}

export const simulatedEvents = fc
  .array(fc.nat(999), { minLength: 40, maxLength: 400, size: 'max' })
  .map(simulate);
