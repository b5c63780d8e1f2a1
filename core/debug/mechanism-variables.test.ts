import { expect, test } from 'vitest';
import { Story } from '../../test/support/traces';
import { Replay } from '../replay/replay';
import { compile } from './expression';
import { Moment } from './moment';
import { show } from './values';
import { scopeOf } from './variables';

/** t1 and t2 ask for a lock of this kind, and then the steps follow. */
function evaluate(kind, steps, text) {
  const story = new Story().say(1, 'request', 'db', { lockKind: kind }).say(2, 'request', 'db');
  for (const [thread, ev, more] of steps) story.say(thread, ev, 'db', more);
  const moment = new Moment(new Replay(story.trace), story.trace.length);
  return show(compile(text).evaluate(scopeOf(moment, moment.actor)));
}

const QUEUED = [
  [1, 'enqueue'],
  [2, 'enqueue', { after: 1, policyValue: 3 }],
];
const LINKED = [
  [1, 'post'],
  [1, 'link'],
  [2, 'link'],
];
const RANKED = [
  [1, 'rank', { usageUs: 9 }],
  [2, 'rank', { usageUs: 4 }],
];
const LOCAL = [
  [2, 'local-queue', { cohort: 1, ticket: 0 }],
  [2, 'global-acquire', { cohort: 1 }],
];

test.each([
  ['tas', 'failedSwaps', '5', [[2, 'swap-failed', { count: 5 }]]],
  ['cna', 'secondary', '[t1]', [...QUEUED, [1, 'defer', { by: 3 }]]],
  ['qspin', 'pending', 't2', [[2, 'pending']]],
  ['malthusian', 'passive', '[t1]', [...QUEUED, [1, 'defer', { by: 3 }]]],
  ['mcs-tp', 'passedOver', '[t1]', [...QUEUED, [1, 'pass-over', { by: 3, ns: 90_000 }]]],
  ['mutexee', 'sleepers', '[t2]', [[2, 'park']]],
  ['hmcs', 'globalQueue', '[1]', [[2, 'global-link', { cohort: 1 }]]],
  ['bravo', 'visibleReaders[0].slot', '7', [[1, 'announce', { slot: 7 }]]],
  ['cohort-rw', 'readerCounts', '[1]', [[1, 'count-in', { cohort: 0 }]]],
  ['clock', 'stamps[0].stamp', '41', [[1, 'stamp', { stamp: 41 }]]],
  ['cohort', 'globalOwner', '1', LOCAL],
  ['cohort', 'cohorts[0].queue', '[t2]', LOCAL],
  ['shfl-spin', 'queue[1].policyValue', '3', QUEUED],
  ['shfl-block', 'parked', '[t2]', [...QUEUED, [2, 'park']]],
  [
    'shfl-rw',
    'writerWaiting',
    't1',
    [
      [1, 'gate'],
      [1, 'writer-waiting'],
    ],
  ],
  ['tc-spin', 'prefetched', 't2', [...QUEUED, [2, 'prefetch', { by: 1 }]]],
  ['fc', 'records', '[t2, t1]', LINKED],
  ['fc', 'records[1].hasJob && !records[0].hasJob', 'true', LINKED],
  ['ccsynch', 'emptyNodeFrom', 't2', [[2, 'job']]],
  [
    'rcl',
    'slots[0].slot',
    '4',
    [
      [3, 'server'],
      [2, 'post', { slot: 4 }],
    ],
  ],
  ['fc-pq', 'ranked', '[t2, t1]', RANKED],
  ['fc-pq', 'ranked[1].usage', '9 µs', RANKED],
  ['fc-ban', 'banned[0].banLeft', '2 ms', [[1, 'ban', { ns: 2e6 }]]],
  ['uscl', 'sliceOwner == t1 && sliceLeft == 1ms', 'true', [[1, 'slice', { ns: 1e6 }]]],
  [
    'uscl',
    'shares[0].sections',
    '1',
    [
      [1, 'acquire'],
      [1, 'release'],
    ],
  ],
])('%s: %s is %s', (kind, text, expected, steps) => {
  expect(evaluate(kind, steps, text)).toBe(expected);
});
