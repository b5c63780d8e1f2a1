/** A perf recording and a .locktrace of one run. */
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cacheDir } from '../../extension/host/cache-dir';
import { CLI, eventsOf, lockscope, reportOf, scratchFolder, succeed } from '../support/cli';
import { compiled, needTracepoints, shell } from '../support/perf';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const merge = (perf, trace = 'run.locktrace') =>
  lockscope(['merge', trace, perf, '-o', 'both.locktrace'], { cwd: folder });

test('perf on its own clock is refused with a line whose recording merges', async (context) => {
  needTracepoints(context);
  compiled(folder, 'bank');
  compiled(folder, 'mmap-storm');
  const cache = `LOCKSCOPE_CACHE="${cacheDir()}"`;
  writeFileSync(at('lockscope'), `#!/bin/sh\n${cache} exec "${process.execPath}" "${CLI}" "$@"\n`);
  chmodSync(at('lockscope'), 0o755);
  writeFileSync(at('.perfconfig'), '[record]\nbuild-id = skip\n');
  const record = "./lockscope record -o run.locktrace -- sh -c './bank; ./mmap-storm 1000'";
  await shell(folder, record);
  await shell(folder, `perf record -e sched:sched_switch -o own-clock.data -- ${record}`);

  const refused = await merge('own-clock.data');
  expect([refused.status, existsSync(at('both.locktrace'))]).toEqual([2, false]);
  const line = /^perf record -k monotonic .*/m.exec(refused.stderr)[0];
  await shell(folder, `PATH="$PWD:$PATH"; ${line}`);
  expect(await merge('perf.data')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/Added [\d,]+ events/),
  });

  const [alone, both] = [await reportOf(at('run.locktrace')), await reportOf(at('both.locktrace'))];
  const ledgers = ({ locks }) =>
    locks
      .filter(({ name }) => name === 'ledger')
      .map(({ acquisitions, waitNs, holdNs }) => [acquisitions, waitNs, holdNs]);
  expect(ledgers(both)).toEqual(ledgers(alone));
  expect(both.locks.map(({ kind }) => kind)).toContain('kernel rwsem');
  expect(await succeed(['check', at('both.locktrace')])).toMatch(/^ok/);

  // On one clock, the kernel wakes the waiter after its request and before it has the lock.
  const events = await eventsOf(at('both.locktrace'));
  const { tid } = events.find(({ thread, lock }) => thread === 'bank' && lock === 'ledger');
  const story = events.filter(
    (event) => event.tid === tid && (event.lock === 'ledger' || event.ev === 'wake'),
  );
  expect(story.map(({ ev }) => ev).join(' ')).toContain('request wake acquire');
  expect(events.filter(({ thread }) => thread === 'node')).toEqual([]);

  await shell(
    folder,
    'perf script --ns -G > bare.txt; perf script --ns -G --header --show-switch-events > header.txt',
  );
  expect((await merge('bare.txt')).stderr).toMatch(/does not name its clock/);
  expect((await merge('header.txt')).status).toBe(0);
  expect((await merge('perf.data', 'both.locktrace')).stderr).toMatch(
    /has the kernel's events already/,
  );
  await shell(folder, record);
  expect((await merge('perf.data')).stderr).toMatch(/is of another run/);
});
