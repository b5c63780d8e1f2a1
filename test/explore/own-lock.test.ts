/** A lock's file in `check`, in the debugger and in `compare`. */
import { copyFileSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkTrace } from '../../core/replay/check';
import { loadTrace } from '../../extension/host/trace-file';
import { recordSample } from '../../extension/record/recording';
import { host } from '../simulator/support';
import { lockscope, ROOT, scratchFolder, succeed } from '../support/cli';
import { Debugger } from '../support/dap';
import { BUGS, plantedText } from './planted';

const folder = scratchFolder();
const output = join(folder, 'run.locktrace');
const sourceOf = (lock) => readFileSync(join(ROOT, `native-tracer/locks/${lock}.c`), 'utf8');

/** A copy of the bug's lock. A header lies beside it, and a library's file is part of it. */
function copyWith(name) {
  const bug = BUGS.find((one) => one.name === name);
  const place = mkdtempSync(join(folder, 'lock-'));
  const [path, text] = [join(place, `${bug.lock}.c`), plantedText(bug)];
  const isLibrary = bug.file.startsWith('support/');
  writeFileSync(
    path,
    sourceOf(bug.lock) + (isLibrary ? text.replaceAll('include "', '$&support/') : ''),
  );
  if (!isLibrary) writeFileSync(join(place, bug.file), text);
  return path;
}

const SHORT = ['durationMs=5'];

test.for([
  ['the shuffler groups other sockets', 'policy', 'counter', []],
  ['a newcomer steals past the closed fast path', 'stealing', 'counter', ['thinkNs=0']],
  ['a ban overlooks the other threads', 'ban-length', 'two-groups', SHORT],
  ['the combiner counts sections for usage', 'usage', 'two-groups', SHORT],
  ['a sleeper is never woken', 'lost-wake-up', 'counter', ['parkAfter=0']],
  ['the secondary queue is stranded', 'progress', 'counter', []],
])('check finds that %s', async ([name, rule, sample, settings]) => {
  const rulesWith = async (lock) => {
    await recordSample({ sample, lock, settings, machine: '2x4', ops: 20, output }, host);
    return checkTrace(loadTrace(output)).violations.map((violation) => violation.rule);
  };
  expect(await rulesWith(BUGS.find((bug) => bug.name === name).lock)).toEqual([]);
  expect(await rulesWith(copyWith(name))).toContain(rule);
});

test('explore refuses a lock whose atomics it cannot see', async () => {
  const path = join(folder, 'assembly.c');
  const swap = 'asm volatile("lock; xaddl %0, %1" : "+r"(ticket), "+m"(lock->serving));';
  writeFileSync(path, sourceOf('ticket').replace(/atomic_store_explicit\(&lock->serving.*/, swap));
  const { status, stderr } = await lockscope(['explore', 'counter', '--lock', path, '-o', output]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/assembly\.c:\d+: .* in assembly/)]);
});

test('compare takes a file beside a name', async () => {
  copyFileSync(join(ROOT, 'samples/own-lock/my-lock.c'), join(folder, 'mine.c'));
  const args = ['compare', 'counter', '--machine', '1x4', '--ops', '10', '--locks', 'mcs,mine.c'];
  expect(await succeed(args, { cwd: folder })).toMatch(/mcs[^]*mine\.c/);
});

test('the debugger opens at a fault, and shows the code that ran after an edit', async () => {
  const lock = copyWith('a ticket is served without release');
  const text = readFileSync(lock, 'utf8');
  const lineOf = (code) => text.split('\n').findIndex((line) => line.includes(code)) + 1;
  await lockscope(['explore', 'counter', '--lock', lock, '-o', output]);
  writeFileSync(lock, `/* An edit. */\n${text}`);

  const dap = new Debugger();
  try {
    expect(await dap.open({ trace: output })).toMatchObject({
      reason: 'exception',
      text: expect.stringMatching(/^Data race: /),
    });
    const [reads, wrote, stores] = await dap.frames();
    expect([reads.name, wrote.name, stores.name, stores.line]).toEqual([
      'add_one · t1 reads',
      'add_one · t0 wrote',
      'ticket_unlock · t0 stores without release',
      lineOf('ticket + 1, memory_order_relaxed);'),
    ]);
    const { source } = stores;
    expect((await dap.ask('source', { source, ...source })).content).toBe(text);

    const breakpoints = [{ line: lineOf('TRACE_RELEASE') }];
    const set = async (where) =>
      (await dap.ask('setBreakpoints', { source: where, breakpoints })).breakpoints;
    expect(await set({ path: lock })).toMatchObject([
      { verified: false, message: expect.stringMatching(/has changed/) },
    ]);
    expect(await set(source)).toMatchObject([{ verified: true }]);
    expect((await dap.go('reverseContinue')).reason).toBe('breakpoint');
    expect((await dap.frames())[0]).toMatchObject({ ...breakpoints[0], source });
    expect((await dap.go('continue')).text).toMatch(/^Data race: /);
  } finally {
    await dap.close();
  }
});
