import { availableParallelism } from 'node:os';
import { beforeAll, expect, test } from 'vitest';
import { CHOICES, Flag, Kind } from '../../core/trace/schema';
import { scratchFolder } from '../support/cli';
import { need } from '../support/tools';
import { eventsIn, labels, workbench } from './support';

const { compile, record } = workbench(scratchFolder());
let program, refusePerf;
beforeAll(async () => {
  [program, refusePerf] = await Promise.all([compile('endings.c'), compile('refuse-perf.c')]);
});

/** Two threads compute for 100 ms each, and a third yields 50 times, all on one CPU. */
function expectSchedule(trace, flags) {
  const of = (name, kind) =>
    eventsIn(trace, kind).filter((event) => trace.threads[trace.thread.get(event)].name === name);
  const preemptions = of('computer', Kind.Preempt);
  let lost = 0;
  for (const event of preemptions) {
    expect(trace.flags.get(event)).toBe(flags);
    const resume = of('computer', Kind.Resume).find(
      (next) => next > event && trace.thread.get(next) === trace.thread.get(event),
    );
    lost += resume ? trace.time.get(resume) - trace.time.get(event) : 0;
  }
  // Each must have been off the CPU while the other ran.
  expect(lost).toBeGreaterThan(90e6);

  expect(of('yielder', Kind.Yield)).toHaveLength(50);
  const yielded = of('yielder', Kind.OffCpu).filter(
    (event) => CHOICES.offCpu[trace.a.get(event)] === 'yield',
  );
  // It can really be preempted between two yields, but that is rare.
  expect(yielded.length).toBeGreaterThan(of('yielder', Kind.Preempt).length);
}

test('measured context switches tell a preemption from a yield', async (context) => {
  const { trace } = await record([program, 'one-cpu']);
  need(context, trace.meta.scheduling === 'measured', 'perf_event_open is refused');
  expectSchedule(trace, 0);
  expect(labels(trace)).toEqual([]);
});

test('where perf_event_open is refused, they are inferred and labelled so', async () => {
  const { trace } = await record([program, 'one-cpu'], { through: [refusePerf] });
  expect(trace.meta.scheduling).toBe('inferred');
  expect(trace.meta.notes.filter(({ level }) => level === 'origin')).toMatchObject([
    { text: expect.stringContaining('perf_event_paranoid') },
  ]);
  expectSchedule(trace, Flag.Inferred);
});

test('the Ordo boundary is 0 on one CPU, and a real delay across several', async (context) => {
  const pinned = await record([program, 'die', '0'], { through: ['taskset', '-c', '0'] });
  expect(pinned.trace.meta.ordoBoundaryNs).toBe(0);
  need(context, availableParallelism() > 1, 'there is only one CPU');
  // On a busy machine the probes may never run side by side, and then it is left unknown.
  const boundary = async () => (await record([program, 'die', '0'])).trace.meta.ordoBoundaryNs ?? 0;
  await expect.poll(boundary, { timeout: 60_000 }).toBeGreaterThan(0);
});

test('virtual sockets go round, and are labelled', async () => {
  const { trace } = await record([program, 'flood'], { flags: ['--sockets', '2'] });
  expect(
    eventsIn(trace, Kind.ThreadStart)
      .map((event) => trace.socket.get(event))
      .sort(),
  ).toEqual([0, 0, 1]);
  expect(labels(trace)).toEqual(['virtual sockets']);
});
