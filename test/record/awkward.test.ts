/** Odd stacks, handlers, paths and locks that move: the program works, and its trace is true. */
import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { Kind } from '../../core/trace/schema';
import { userFrame } from '../../core/trace/tables';
import { execute, scratchFolder } from '../support/cli';
import { lineWith } from '../support/source-lines';
import { eventsIn, PROGRAMS, sections, workbench } from './support';

const folder = scratchFolder();
const { compile, record } = workbench(folder);
const COUNTED_LINE = lineWith(join(PROGRAMS, 'awkward.c'), 'The counted line');
let program;
// Binding a symbol lazily takes more stack than any lock call.
beforeAll(async () => void (program = await compile('awkward.c', { flags: ['-Wl,-z,now'] })));

async function run(args, { lock = 'pthread', command = [program], ...options } = {}) {
  const flags = ['--lock', lock, '--timeout', '150'];
  const result = await record([...command, ...args], { flags, ...options });
  expect([result.status, result.trace.meta.lostEvents], result.stderr).toEqual([0, 0]);
  expect(eventsIn(result.trace, Kind.Release).length).toBe(
    eventsIn(result.trace, Kind.Acquire).length,
  );
  return result;
}

function linesOf(trace, lock) {
  const site = trace.sites[trace.b.get(eventsIn(trace, Kind.Acquire, lock).at(-1))];
  return site.frames.map(({ line }) => line);
}

const countsOf = (trace) => Object.values(sections(trace)).sort((x, y) => x - y);

describe.for(['pthread', 'tc-block'])('under %s', (lock) => {
  test('a fiber needs no return address, and little stack', async () => {
    const { trace, stdout } = await run(['fibers'], { lock });
    expect(sections(trace)).toEqual({ counted: 300 });
    expect(linesOf(trace, 'counted')).toContain(COUNTED_LINE);
    expect(Number(stdout)).toBeLessThan(2048);
  });

  test('recording goes on after handlers have jumped out of it', async () => {
    expect(sections((await run(['jumps'], { lock })).trace)).toEqual({ counted: 100 });
  });

  test('a handler may make more calls than a ring holds', async () => {
    const { trace, stdout } = await run(['handlers'], { lock });
    expect(sections(trace)).toEqual({ counted: Number(stdout), in_handler: 4 * 40_000 + 60 * 50 });
  });

  test('a lock that is restored from a copy keeps all its sections', async () => {
    expect(countsOf((await run(['restores'], { lock })).trace)).toEqual([50, 52]);
  });

  test('a lock may be copied or moved while it is held', async () => {
    expect(countsOf((await run(['copies'], { lock })).trace)).toEqual([1, 2, 5]);
  });
});

describe('names and lines are right', () => {
  test('after main has ended', async () => {
    expect(linesOf((await run(['main-ends'])).trace, 'counted')).toContain(COUNTED_LINE);
  });

  test('when the dynamic linker is the command', async () => {
    const { stdout } = await execute('readelf', ['-p', '.interp', program]);
    const command = [/\/\S+/.exec(stdout)[0], './awkward'];
    const { trace } = await run(['count'], { command, cwd: folder });
    expect(linesOf(trace, 'counted')).toContain(COUNTED_LINE);
  });

  test('when it was started by a name that only it can open', async () => {
    const command = ['sh', '-c', 'exec /dev/fd/7 "$1" 7<"$0"', program];
    expect(linesOf((await run(['count'], { command })).trace, 'counted')).toContain(COUNTED_LINE);
  });

  test('after the folder has changed, though another file has the same relative path', async () => {
    mkdirSync(join(folder, 'inner'));
    const build = (name, section) =>
      compile('plugin.c', { name, flags: ['-shared', '-fPIC', '-O0', `-DSECTION=${section}`] });
    await build('plugin.so', 'decoy');
    const inner = dirname(await build('inner/plugin.so', 'wanted'));
    const { trace } = await run(['moves-on', inner], { command: ['./awkward'], cwd: folder });
    const [first] = eventsIn(trace, Kind.Acquire, 'counted');
    expect(userFrame(trace.sites[trace.b.get(first)]).function).toBe('wanted');
    expect(linesOf(trace, 'counted')).toContain(COUNTED_LINE);
  });
});

describe.for([[[]], [['robust']]])('a lock in a file %j', ([kind]) => {
  async function made(name) {
    const file = join(folder, name + kind.join(''));
    expect((await execute(program, ['make-file', file, ...kind])).status).toBe(0);
    return file;
  }

  test('is one lock in each of two recordings at once', async () => {
    const file = await made('shared');
    const both = await Promise.all([run(['share-file', file]), run(['share-file', file])]);
    for (const { trace } of both) expect(countsOf(trace)).toEqual([1000, 1000]);
  });

  test('is not the same as its copy, even at the same address', async () => {
    const file = await made('original');
    await run(['two-files', file, await made('other')]);
    copyFileSync(file, `${file}.copy`);
    expect(countsOf((await run(['two-files', file, `${file}.copy`])).trace)).toEqual([1, 7, 7]);
  });
});

test.for(['execveat', 'syscall', 'system', 'popen'])(
  'a child that %s starts without an environment is recorded',
  async (way) => {
    expect(sections((await run(['start', way, program])).trace)).toEqual({ counted: 100 });
  },
);

test("posix_spawn is today's, which gives no file to a shell", async () => {
  const { stdout } = await run(['spawn-text', join(folder, 'text')]);
  expect(stdout).toBe('Exec format error\n');
});
