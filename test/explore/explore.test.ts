import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LOCKS } from '../../core/catalog';
import { checkTrace } from '../../core/replay/check';
import { explore } from '../../extension/explore/explore';
import { loadTrace } from '../../extension/host/trace-file';
import { host } from '../simulator/support';
import { lockscope, reportOf, ROOT, scratchFolder, succeed } from '../support/cli';
import { BUGS, plantedText } from './planted';
import { STRANGERS, writeStranger } from './strangers';

const folder = scratchFolder();
const output = join(folder, 'fault.locktrace');
const LOCK_FOLDER = join(ROOT, 'native-tracer/locks');

/** A copy of one of our files, with the planted bug of that name. */
function brokenCopy(name) {
  const bug = BUGS.find((one) => one.name === name);
  const path = join(folder, bug.file);
  writeFileSync(path, plantedText(bug));
  return path;
}

test.for(LOCKS)('no fault is found in $name', async ({ name: lock }) => {
  const { found, schedules } = await explore(
    { sample: 'counter', lock, schedules: 500, output },
    host,
  );
  expect([found, schedules]).toEqual([undefined, 500]);
});

test('every bug of the soak run can still be planted', () => {
  for (const bug of BUGS)
    expect(plantedText(bug)).not.toBe(readFileSync(join(LOCK_FOLDER, bug.file), 'utf8'));
});

describe.for(STRANGERS)('$name', ({ name, code, bugs }) => {
  const run = (schedules, bug) =>
    explore(
      { sample: 'counter', lock: writeStranger(folder, name, code, bug), schedules, output },
      host,
    );

  test('passes', async () => {
    expect((await run(1500)).found).toBeUndefined();
  });

  test.for(bugs)('fails with %j replaced', async (bug) => {
    const { fault } = (await run(4000, bug)).found ?? {};
    expect(fault?.kind, fault?.text).toBe(bug[2]);
    expect(fault.places[0].file).toMatch(/\.c$/);
    expect(checkTrace(loadTrace(output)).violations.map(({ rule }) => rule)).toContain(bug[2]);
  });
});

test('a program that takes its locks in a circle is found to deadlock', async () => {
  const run = (settings) =>
    explore({ sample: 'philosophers', settings, schedules: 600, output }, host);
  const { fault, scenario } = (await run([])).found;
  expect([fault.kind, fault.places.length, scenario.threads]).toEqual(['deadlock', 2, 2]);
  expect((await run(['ordered=1'])).found).toBeUndefined();
});

test("a policy's rule is checked in the schedules", async () => {
  const lock = brokenCopy('the shuffler groups other sockets');
  const { fault } = (await explore({ sample: 'counter', lock, schedules: 3000, output }, host))
    .found;
  expect(fault.text).toMatch(/^Broken invariant at shfl-spin\.c:\d+: .* socket/);
  expect(checkTrace(loadTrace(output)).violations[0].rule).toBe('policy');
});

describe('the command', () => {
  test('says what it covered and what it cannot see, and writes no trace', async () => {
    const [copy, unused] = [join(folder, 'copy.c'), join(folder, 'unused.locktrace')];
    copyFileSync(join(LOCK_FOLDER, 'ticket.c'), copy);
    const text = await succeed([
      'explore',
      'counter',
      '--lock',
      copy,
      '--schedules',
      '2000',
      '-o',
      unused,
    ]);
    expect(text).toMatch(/^No fault found in 2,000 schedules of counter with ticket/);
    expect(text).toMatch(/3 threads .*: every schedule with up to \d preemption[^]*stale values/);
    expect(text).not.toMatch(/prove/i);
    expect(existsSync(unused)).toBe(false);
  });

  test('exits with 1 at a fault, names both lines, and finds it again', async () => {
    const lock = brokenCopy('a ticket is served without release');
    const run = () =>
      lockscope(['explore', 'counter', '--lock', lock, '--seed', '7', '-o', output]);
    const first = await run();
    const bytes = readFileSync(output);
    expect(first.status).toBe(1);
    const [sentence] = first.stdout.split('\n');
    expect(sentence).toMatch(
      /^Data race: .*counter\.c:\d+ .*counter\.c:\d+.*ticket\.c:\d+ is no release\.$/,
    );
    expect(first.stdout).toContain('shrunk to 2 threads with 1 operation each');
    expect([(await run()).stdout, readFileSync(output).equals(bytes)]).toEqual([
      first.stdout,
      true,
    ]);

    const { findings } = await reportOf(output);
    expect(findings).toMatchObject([
      { kind: 'fault', pattern: 'data-race', title: sentence.slice(0, -1) },
    ]);
    const events = await succeed(['events', output]);
    expect((await lockscope(['check', '-'], { input: events })).status).toBe(1);
  });

  test.for([
    [['shfl-figure3'], /follows a script/],
    [['vm-holder'], /needs a hypervisor/],
    [['nested', '--lock', 'fc'], /needs lock and unlock calls/],
    [['counter', '--lock', 'missing.c'], /Cannot read the lock/],
    [['counter', '--set', 'batchLimit=0'], /batchLimit/],
    [['counter', '--schedules', '0'], /whole number/],
  ])('refuses %j', async ([args, message]) => {
    const { status, stderr } = await lockscope(['explore', ...args, '-o', output]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});
