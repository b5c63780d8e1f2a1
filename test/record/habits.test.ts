import { chmodSync, copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Flag, Kind } from '../../core/trace/schema';
import { userFrame } from '../../core/trace/tables';
import { execute, scratchFolder } from '../support/cli';
import { need } from '../support/tools';
import { eventsIn, sections, workbench } from './support';

const folder = scratchFolder();
const { compile, record } = workbench(folder);
const plugin = (name) =>
  compile('plugin.c', { name: `${name}.so`, flags: ['-shared', '-fPIC', `-DSECTION=${name}`] });
let program;
beforeAll(async () => void (program = await compile('habits.c')));

test.for([{}, { LOCKSCOPE_CLOCK: 'monotonic' }])(
  'contending threads count exactly, with %o',
  async (env) => {
    const { trace } = await record([program, 'contend'], { env });
    expect(sections(trace)).toEqual({ counted: 100_000 });
    const contended = eventsIn(trace, Kind.Acquire).filter(
      (event) => trace.flags.get(event) & Flag.Contended,
    );
    expect(eventsIn(trace, Kind.Request)).toHaveLength(contended.length);
    expect(eventsIn(trace, Kind.ThreadEnd)).toHaveLength(5);
    expect(trace.meta).toMatchObject({ lostEvents: 0, truncated: false, exitStatus: 0 });
  },
);

test("locks before main, and in a library of the user's own LD_PRELOAD", async () => {
  const script = `LD_PRELOAD=${await plugin('own')} TAKE_EARLY=1 exec ${program} count`;
  const { trace } = await record(['sh', '-c', script]);
  expect(sections(trace)).toEqual({ loading: 1, early: 3, counted: 100 });
});

test('locks inside jemalloc, across a fork', async (context) => {
  const library = (await execute('gcc', ['-print-file-name=libjemalloc.so.2'])).stdout.trim();
  need(context, existsSync(library), 'libjemalloc2 is not installed');
  const { trace, status } = await record([program, 'allocate'], { env: { LD_PRELOAD: library } });
  expect(status).toBe(0);
  expect(sections(trace)).toMatchObject({ counted: 1001, 'counted #2': 2000 });
  expect(trace.sites.some(({ frames }) => frames[0].module.includes('jemalloc'))).toBe(true);
});

test('a forked child has locks of its own, though it inherits one locked', async () => {
  const { trace } = await record([program, 'fork']);
  expect(sections(trace)).toEqual({ counted: 1001, 'counted #2': 2000 });
  expect(eventsIn(trace, Kind.ThreadStart).map((event) => trace.a.get(event))).toEqual([-1, 0]);
});

test('exec and posix_spawn with an empty environment', async () => {
  const { trace } = await record([program, 'exec']);
  expect(Object.values(sections(trace))).toEqual([1, 100, 100]);
  expect(trace.threads).toHaveLength(2);
});

test('a program gets no descriptor of ours, and may close all', async () => {
  const { trace, stdout } = await record([program, 'close']);
  expect(stdout).toBe((await execute(program, ['close'])).stdout);
  expect(Object.values(sections(trace))).toEqual([2, 100]);
});

test("the shell's other redirections reach the program", async () => {
  const through = ['sh', '-c', 'echo piped | "$@" 5<&0 3>&1 </dev/null', 'sh'];
  const command = ['sh', '-c', 'cat <&5 >&3; ls /proc/$$/fd; true'];
  const plain = await execute(through[0], [...through.slice(1), ...command]);
  expect(plain.stdout).toContain('piped');
  expect((await record(command, { through })).stdout).toBe(plain.stdout);
});

test('a library that takes the address of an unloaded one has its own lines', async () => {
  await Promise.all([plugin('first'), plugin('other')]);
  const { trace } = await record([program, 'plugins', './first.so', './other.so'], { cwd: folder });
  const frames = eventsIn(trace, Kind.Acquire, 'counted').map((event) =>
    userFrame(trace.sites[trace.b.get(event)]),
  );
  expect(frames).toMatchObject([
    { function: 'first', line: 11 },
    { function: 'other', line: 11 },
  ]);
});

test('ten thousand short-lived threads', async () => {
  const { trace } = await record([program, 'short-threads']);
  expect(sections(trace)).toEqual({ counted: 10_000 });
  expect(trace.threads).toHaveLength(10_001);
});

test('500,000 locks', async () => {
  const { trace } = await record([program, 'many-locks']);
  expect(trace.locks).toHaveLength(500_000);
  expect(eventsIn(trace, Kind.Acquire)).toHaveLength(1_000_000);
});

test('an address that is used again is a new lock', async () => {
  const { trace } = await record([program, 'reuse']);
  expect(sections(trace)).toEqual({ counted: 1, 'counted #2': 2, 'counted #3': 3 });
});

test('a signal handler that interrupts an event loses none', async () => {
  const { trace, stdout } = await record([program, 'signals']);
  const counts = [sections(trace).counted, eventsIn(trace, Kind.Signal).length];
  expect(`${counts.join(' ')}\n`).toBe(stdout);
});

test('a program built with AddressSanitizer', async () => {
  const sanitized = await compile('habits.c', { name: 'sanitized', flags: ['-fsanitize=address'] });
  const { trace, status } = await record([sanitized, 'contend']);
  expect([status, sections(trace).counted]).toEqual([0, 100_000]);
});

test('a wrapper script, and paths with spaces and accents', async () => {
  const odd = join(folder, 'mes prögrammes: 锁');
  mkdirSync(odd);
  copyFileSync(program, join(odd, 'the prögram'));
  const script = join(odd, 'start it.sh');
  writeFileSync(
    script,
    '#!/bin/sh\ncat\necho "$1" >&2\n"$(dirname "$0")/the prögram" count\nexit 7\n',
  );
  chmodSync(script, 0o755);
  const env = { LOCKSCOPE_CACHE: join(odd, 'cache'), TMPDIR: folder, CC: 'clang' };
  const result = await record([script, '$HOME; x'], { env, input: 'from stdin' });
  expect(result).toMatchObject({ status: 7, stdout: 'from stdin', stderr: '$HOME; x\n' });
  expect(sections(result.trace)).toEqual({ counted: 100 });
  expect(userFrame(result.trace.sites[0])).toMatchObject({
    function: 'take',
    module: join(odd, 'the prögram'),
  });
});
