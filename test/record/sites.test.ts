import { readFileSync, symlinkSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { Kind } from '../../core/trace/schema';
import { userFrame } from '../../core/trace/tables';
import { execute, scratchFolder } from '../support/cli';
import { needTools, which } from '../support/tools';
import { eventsIn, PROGRAMS, sections, workbench } from './support';

const folder = scratchFolder();
const { compile, record } = workbench(folder);
const source = readFileSync(join(PROGRAMS, 'sites.cc'), 'utf8').split('\n');

/** What the comments in the source promise. */
const EXPECTED = Object.fromEntries(
  source.flatMap((text, i) => {
    const times = /\/\/ (\d+) times/.exec(text)?.[1];
    return times ? [[`sites.cc:${i + 1}`, Number(times)]] : [];
  }),
);

function acquisitionsByLine(trace) {
  const counts = {};
  for (const event of eventsIn(trace, Kind.Acquire)) {
    const { file, line } = userFrame(trace.sites[trace.b.get(event)]);
    if (file) counts[`${basename(file)}:${line}`] = (counts[`${basename(file)}:${line}`] ?? 0) + 1;
  }
  return counts;
}

test.for([
  ['g++', '-O0'],
  ['g++', '-O2', '-fomit-frame-pointer', '-no-pie'],
  ['clang++', '-O2', '-gdwarf-4'],
])("every acquisition gets the user's line, with %s %s", async ([compiler, ...flags], context) => {
  needTools(context, compiler);
  const program = await compile('sites.cc', { compiler, flags: ['-std=c++17', ...flags] });
  const { trace } = await record([program]);
  expect(acquisitionsByLine(trace)).toEqual(EXPECTED);

  const made = source.findIndex((text) => text.includes('make_unique')) + 1;
  expect(sections(trace)).toMatchObject({
    'bank::ledger': 3002,
    'bank::rates': 1,
    [`mutex in main (sites.cc:${made})`]: 1000,
    '<the> "queue"': 1,
  });
  const deposit = userFrame(
    trace.sites[trace.b.get(eventsIn(trace, Kind.Acquire, 'bank::ledger')[0])],
  );
  expect(deposit.function).toBe('bank::Account::deposit');
});

test("binutils' addr2line gives the same lines as LLVM's", async () => {
  const tools = join(folder, 'binutils only');
  mkdirSync(tools);
  for (const tool of ['gcc', 'as', 'ld', 'nm', 'addr2line'])
    symlinkSync(which(tool), join(tools, tool));
  const program = await compile('sites.cc', { flags: ['-std=c++17'] });
  const { trace } = await record([program], { env: { PATH: tools } });
  expect(acquisitionsByLine(trace)).toEqual(EXPECTED);
});

test('a stripped program gets addresses, and no wrong names', async () => {
  const program = await compile('habits.c');
  await execute('strip', [program]);
  const { trace } = await record([program, 'count']);
  expect(trace.locks[0].name).toMatch(/^mutex in 0x[0-9a-f]+ \(habits\)$/);
});

test('--no-stacks keeps the return address alone', async () => {
  const program = await compile('habits.c', { flags: ['-O0'] });
  const callers = async (flags) => {
    const { trace } = await record([program, 'count'], { flags });
    return trace.sites[trace.locks[0].site].frames.map((frame) => frame.function);
  };
  expect(await callers(['--no-stacks'])).toEqual(['take']);
  expect((await callers([])).slice(0, 4)).toEqual(['take', 'count', 'run_scenario', 'main']);
});

test('on a stack of unknown extent, a labelled sample gets call stacks', async () => {
  const { trace } = await record([await compile('habits.c', { flags: ['-O0'] }), 'coroutine']);
  const sites = eventsIn(trace, Kind.Acquire).map((event) => trace.sites[trace.b.get(event)]);
  const sampled = sites.filter((site) => site.sampled);
  expect(sampled.length).toBeGreaterThan(0);
  expect(sampled.length).toBeLessThan(sites.length / 2);
  expect(sites.every((site) => site.frames.length > 1 === !!site.sampled)).toBe(true);
});
