/** Conditions, semaphores and barriers of an unmodified program: their variables, sentences and pictures. */
import { beforeAll, expect, test } from 'vitest';
import { compile as compileExpression } from '../../core/debug/expression';
import { Moment } from '../../core/debug/moment';
import { show } from '../../core/debug/values';
import { scopeOf } from '../../core/debug/variables';
import { Replay } from '../../core/replay/replay';
import { Kind } from '../../core/trace/schema';
import { illegibleIn, settle } from '../support/legibility';
import { press, seek, useViewer } from '../viewer/page';
import { eventsIn, workbench } from './support';

const { open, folder } = useViewer();
const { compile, record } = workbench(folder);
let trace, file;
beforeAll(async () => void ({ trace, file } = await record([await compile('objects.c')])));

function after(event, text) {
  const moment = new Moment(new Replay(trace), event + 1);
  return show(compileExpression(text).evaluate(scopeOf(moment, moment.actor)));
}

test('a condition has its waiters and its mutex, and forgets a signal that nobody hears', () => {
  const [early, broadcast] = eventsIn(trace, Kind.Signal, 'has_jobs');
  expect(after(early, 'why')).toMatch(/signals has_jobs.*Nobody waits/);
  const variables =
    '[has_jobs.waiters.length, has_jobs.waiters.filter(it.woken).length, has_jobs.unheardSignals, has_jobs.mutex]';
  expect(after(broadcast - 1, variables)).toBe('[3, 0, 1, jobs_lock]');
  expect(after(broadcast, variables)).toBe('[3, 3, 1, jobs_lock]');
  expect(after(broadcast, 'jobs_lock.conditions.length')).toBe('2');
});

test('a semaphore has its count, and a barrier its size', () => {
  const takes = eventsIn(trace, Kind.WaitEnd, 'connections');
  const [post] = eventsIn(trace, Kind.Signal, 'connections');
  const counts = takes.map((take, i) => 2 - (i + 1) + Number(post < take));
  expect(takes.map((take) => Number(after(take, 'permits')))).toEqual(counts);
  const arrivals = eventsIn(trace, Kind.Wait, 'finish_line');
  expect(arrivals.map((event) => after(event, '[arrived, parties, rounds]'))).toEqual([
    '[1, 3, 0]',
    '[2, 3, 0]',
    '[0, 3, 1]',
  ]);
  expect(after(arrivals[2], 'why')).toContain('as the last of 3, which opens it');
});

test('a condition is drawn with its waiters, beside its mutex', async (context) => {
  const page = await open(context, file);
  await press(page, 'Stage');
  await page.locator('.lock-picker').click();
  await page.getByRole('button', { name: 'has_jobs condvar' }).click();
  await page.locator('.floor > svg[aria-label^="has_jobs:"]').waitFor();
  await seek(page, eventsIn(trace, Kind.Signal, 'has_jobs')[1]);
  await settle(page);
  expect(await page.locator('[data-testid=object-waiter][data-object=has_jobs]').count()).toBe(3);
  expect(await page.getByTestId('lock-word').getAttribute('data-word')).toBe('locked');
  expect(await page.locator('.theatre').evaluate(illegibleIn, { least: 11, names: true })).toEqual(
    [],
  );
});
