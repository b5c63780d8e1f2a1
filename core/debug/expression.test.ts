import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SEEDED, Story } from '../../test/support/traces';
import { UserError } from '../errors';
import { Replay } from '../replay/replay';
import { compile } from './expression';
import { Moment } from './moment';
import { show } from './values';
import { scopeOf } from './variables';

const { trace } = new Story()
  .say(1, 'acquire', 'db', { cpu: 3 })
  .say(2, 'request', 'db')
  .say(2, 'enqueue', 'db')
  .say(7, 'request', 'db', { thread: 'worker 7' })
  .pass(2e6)
  .say(7, 'enqueue', 'db', { thread: 'worker 7', after: 2 });

function evaluate(text) {
  const moment = new Moment(new Replay(trace), trace.length);
  return show(compile(text).evaluate(scopeOf(moment, moment.actor)));
}

test.each([
  ['queue.length > 1 && wait > 1ms', 'true'],
  ['queue.length > 4 || wait > 1.5 s', 'false'],
  ['queue', '[t2, worker 7]'],
  ['queue[-1].place', '2'],
  ['queue[0].next == thread("worker 7")', 'true'],
  ['queue[5]', 'none'],
  ['queue.indexOf(t2)', '0'],
  ['queue.includes("t1")', 'false'],
  ['queue == [t2, thread(7)]', 'true'],
  ['holder == t1 && holder.cpu == 3', 'true'],
  ['db.holder.holds', '[db]'],
  ['lock("db").word', 'locked'],
  ['ev == "enqueue" ? t1.hold - 4us : 0', '2 ms'],
  ['wait / 1ms > 2', 'true'],
  ['shuffler.socket == 1', 'false'],
  ['batch > 0', 'false'],
  ['!readers && -2 * 3 % 4 == -2', 'true'],
  ['shuffler == none', 'true'],
])('%s is %s', (text, result) => {
  expect(evaluate(text)).toBe(result);
});

test.each([
  ['queu.length', /"queu" is no variable/],
  ['holder = t1', /To compare, write ==/],
  ['holder.name', /A thread has no "name". It has state/],
  ['holder > 3', /> needs numbers/],
  ['thread("t9")', /no thread "t9"/],
  ['1 << 2', /no operator <</],
  ['', /Write one expression/],
  ['process.exit(1)', /The functions are/],
  ['constructor', /no variable/],
  ['queue.constructor', /has no "constructor"/],
  ['holder["__proto__"]', /has no "__proto__"/],
  ['this', /Write one expression/],
])('%s is refused', (text, message) => {
  expect(() => evaluate(text)).toThrow(message);
});

test('any run of tokens has a value, or is refused with a cause', () => {
  const token = fc.constantFrom(
    ...'queue holder wait t1 length . [ ] ( ) , ! - + == < && ? : 1 2ms "a" none thread includes'.split(
      ' ',
    ),
  );
  fc.assert(
    fc.property(fc.array(token, { maxLength: 9 }), (tokens) => {
      let result;
      try {
        result = evaluate(tokens.join(' '));
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
        return;
      }
      expect(result).not.toContain('undefined');
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});
