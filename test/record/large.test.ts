/** A recording that is large enough to get an index, and one that is watched. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { CLI, execute, ROOT, scratchFolder, succeed } from '../support/cli';
import { needTools } from '../support/tools';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const compile = (source, name) =>
  execute('cc', ['-O1', '-g', '-pthread', join(ROOT, source), '-o', at(name)]);

beforeEach((context) => needTools(context, 'cc'));

test('a large trace gets an index, which follows the file and never changes it', async () => {
  await compile('test/programs/record/pairs.c', 'pairs');
  const [trace, indexes] = [at('large.locktrace'), at('cache/indexes')];
  const record = (pairs) => succeed(['record', '-o', trace, '--', at('pairs'), `${pairs}`]);
  const report = (file = trace, cache = at('cache')) =>
    succeed(['report', file, '--json'], { env: { LOCKSCOPE_CACHE: cache } });
  await record(800_000);
  const bytes = readFileSync(trace);
  const first = await report();
  expect(JSON.parse(first).counts.acquire).toBe(800_000);
  const [index] = readdirSync(indexes);
  const made = () => statSync(join(indexes, index, 'events')).ino;
  const inode = made();
  expect([await report(), made()]).toEqual([first, inode]);

  truncateSync(join(indexes, index, 'events'), 1000);
  expect(await report()).toBe(first);
  writeFileSync(at('no-folder'), '');
  expect(await report(trace, at('no-folder'))).toBe(first);
  expect(readFileSync(trace).equals(bytes)).toBe(true);

  copyFileSync(trace, at('copy.locktrace'));
  await report(at('copy.locktrace'));
  rmSync(at('copy.locktrace'));
  await record(900_000);
  expect(JSON.parse(await report()).counts.acquire).toBe(900_000);
  expect(readdirSync(indexes)).toHaveLength(1);
});

/** Records until the live view shows `wanted`, and returns the report. */
async function watchFor(wanted, command) {
  const args = ['record', '--live', '--timeout', '150', '-o', at('live.locktrace')];
  const child = spawn(process.execPath, [CLI, ...args, '--', ...command]);
  const closed = once(child, 'close');
  onTestFinished(() => void child.kill('SIGTERM'));
  let shown = '';
  child.stderr.on('data', (text) => (shown += text));
  await expect.poll(() => shown, { timeout: 120_000 }).toMatch(wanted);
  child.kill('SIGTERM');
  await closed;
  return succeed(['report', at('live.locktrace')]);
}

test('record --live names the lock while the program runs', async () => {
  await compile('test/programs/server.c', 'server');
  const wanted =
    /Now: .* holds log_lock\n.* 7 threads .*\nLOCK +WAITERS .*\nlog_lock +[1-5]\.\d\d /;
  expect(await watchFor(wanted, [at('server'), folder])).toMatch(/^.*holds log_lock/);
});

test('record --live says that the locks of a deadlock stand still', async () => {
  const [, program] = /```c\n([^]*?)```/.exec(readFileSync(join(ROOT, 'docs/hang.md'), 'utf8'));
  writeFileSync(at('bank.c'), program);
  await execute('cc', ['-g', '-pthread', at('bank.c'), '-o', at('bank')]);
  const wanted = /Now: 2 threads wait for \w+ and \w+, which do not change hands/;
  expect(await watchFor(wanted, [at('bank')])).toMatch(/^Deadlock/);
});

test('the recorder keeps off the CPU of a hot lock, for as long as that is hot', async (context) => {
  context.skip(availableParallelism() < 2, 'There is only one CPU.');
  await compile('test/programs/record/pinned.c', 'pinned');
  const output = await succeed(['record', '-o', at('pinned.locktrace'), '--', at('pinned')]);
  expect(output).toContain('left\ncame back\n');
});
