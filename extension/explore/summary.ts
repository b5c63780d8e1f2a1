/** What an exploration has found, or else what it has covered and what it cannot see. */
import { scheduleLines } from '../../core/trace/lock-file';
import { formatCount, plural } from '../../core/units';
import type { Exploration } from './explore';
import type { Scenario } from './scenarios';

function sizeOf({ threads, ops }: Scenario): string {
  return `${plural(threads, 'thread')} with ${plural(ops, 'operation')} each`;
}

function rangeOf(numbers: number[], noun: string): string {
  const [least, most] = [Math.min(...numbers), Math.max(...numbers)];
  return least === most ? plural(most, noun) : `${least} to ${plural(most, noun)}`;
}

function covered({ systematic, random, replayed }: Exploration): string[] {
  const { scenarios } = random;
  const over = (key: 'threads' | 'ops' | 'sockets', noun: string): string =>
    rangeOf([...new Set(scenarios.map((scenario) => scenario[key]))], noun);
  return [
    ...systematic.map(({ scenario, schedules, preemptions }) => {
      const bound =
        preemptions === Infinity
          ? 'every schedule'
          : preemptions < 0
            ? 'some schedules with no preemption'
            : `every schedule with ${preemptions > 0 ? `up to ${plural(preemptions, 'preemption')}` : 'no preemption'}, and some with more`;
      return `${sizeOf(scenario)}: ${bound} (${plural(schedules, 'run')})`;
    }),
    ...(scenarios.length === 0
      ? []
      : [
          `${plural(random.schedules, 'random schedule')} of ${over('threads', 'thread')} with ${over('ops', 'operation')} each, on ${over('sockets', 'socket')}, under ${plural(scenarios.length, 'draw')} of the settings`,
          'among those: stores that are seen late, spurious wake-ups and weak compare-and-swap failures, and any trylock',
        ]),
    `${plural(replayed, 'schedule')} replayed against the rules of the lock's mechanisms`,
  ];
}

function unseen({ run }: Exploration): string[] {
  const { sample, chosen } = run;
  const untried = [
    ...(chosen?.entry.readers && sample.name === 'counter'
      ? ['what readers read: explore readers-writers for that']
      : []),
    ...(chosen && !chosen.entry.functionPointer && !/nested|philosophers/.test(sample.name)
      ? ['a thread that holds two locks: explore nested for that']
      : []),
  ];
  return [
    'stale values of relaxed loads, and any reordering but one late store in each thread',
    'faults that need more threads, operations or preemptions, and counters that wrap around',
    ...untried,
  ];
}

/** The first line is the answer. */
export function summaryOf(exploration: Exploration): string[] {
  const { run, schedules, seconds, seed, found, endedEarly } = exploration;
  const subject = `${run.sample.name} with ${run.lock}`;
  if (found) {
    const { fault, scenario } = found;
    const settings = scenario.settings.map((setting) => `, ${setting}`).join('');
    const sockets = scenario.sockets > 1 ? ` on ${plural(scenario.sockets, 'socket')}` : '';
    return [
      fault.text,
      ...fault.places
        .filter(({ line }) => line > 0)
        .map((place) => `  ${place.file}:${place.line}: ${place.thread} ${place.does}`),
      '',
      ...scheduleLines(fault),
      '',
      `Found in schedule ${formatCount(schedules)} of ${subject} (seed ${seed}), and shrunk to ${sizeOf(scenario)}${sockets}${settings}.`,
    ];
  }
  const rate = formatCount(Math.round(schedules / Math.max(seconds, 0.001)));
  const early = {
    stopped: ['It was stopped before its end.'],
    budget: [
      'These schedules are long, so the default ended early. --schedules sets their number.',
    ],
  };
  return [
    `No fault found in ${plural(schedules, 'schedule')} of ${subject} (seed ${seed}, ${seconds.toFixed(1)} s, ${rate} a second).`,
    ...(endedEarly ? early[endedEarly] : []),
    '',
    'Covered:',
    ...covered(exploration).map((line) => `  ${line}`),
    'It cannot see:',
    ...unseen(exploration).map((line) => `  ${line}`),
  ];
}
