import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { mechanismsOf } from '../../core/replay/mechanisms/registry';
import { Kind } from '../../core/trace/schema';
import { execute, ROOT, scratchFolder, succeed } from '../support/cli';
import { checked, eventsIn, sections, workbench } from './support';

const SAMPLE = '../../../samples/annotated.c';
const OPTIONS = ['--threads', '5', '--ops', '40'];
const { compile, record, newTrace } = workbench(scratchFolder());

function expectRelayLock(trace) {
  expect(sections(trace)).toEqual({ 'relay lock': 200 });
  expect(eventsIn(trace, Kind.Enqueue)).toHaveLength(200);
  expect(eventsIn(trace, Kind.StackSwitch)).toHaveLength(800);
  const delegated = eventsIn(trace, Kind.Acquire).filter(
    (event) => trace.by.get(event) !== trace.thread.get(event),
  );
  expect(eventsIn(trace, Kind.Served)).toHaveLength(delegated.length);
  expect(eventsIn(trace, Kind.BatchBegin)).toHaveLength(200 - delegated.length);
}

test('an annotated program runs alone, and shows its lock when recorded', async () => {
  const program = await compile(SAMPLE);
  expect((await execute(program, OPTIONS)).status).toBe(0);
  expectRelayLock((await record([program, ...OPTIONS])).trace);
});

test('LOCKSCOPE_DISABLE compiles the annotations out', async () => {
  const program = await compile(SAMPLE, { flags: ['-DLOCKSCOPE_DISABLE'] });
  expect(readFileSync(program, 'latin1')).not.toContain('dlsym');
  expect(sections((await record([program, ...OPTIONS])).trace)).toEqual({});
});

test('as a sample, whose trace names no path of this machine', async () => {
  const file = newTrace();
  await succeed(['run', 'annotated', ...OPTIONS, '-o', file]);
  expectRelayLock(checked(file));
  const text = readFileSync(file, 'latin1');
  expect(text).toContain('"samples/annotated.c"');
  expect(text).not.toContain(ROOT);
  expect(text).not.toContain('.cache');
});

test('check passes a CLH lock, whose queue never empties', async () => {
  const program = await compile('clh.c');
  for (const args of [[], ['names-nobody']]) {
    const { trace, status } = await record([program, ...args]);
    expect([status, sections(trace)]).toEqual([0, { clh: 9000 }]);
    expect(mechanismsOf(trace, 0)).toEqual(['queue', 'watching', 'parking']);
    const [park] = eventsIn(trace, Kind.Park);
    const { file, line } = trace.points[trace.point.get(park)];
    const source = readFileSync(join(ROOT, 'test/programs/record/clh.c'), 'utf8').split('\n');
    expect([basename(file), source[line - 1]]).toEqual([
      'clh.c',
      expect.stringContaining('lockscope_park_at'),
    ]);
  }
});
