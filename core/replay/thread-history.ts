/** What one pass over all threads' states tells: their preemptions, and how they end up. */
import { oncePerTrace } from '../trace/derived';
import { Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { applyToMachine, initialMachine, sectionsRunBy, type MachineState } from './machine';
import { Step } from './step';

/** A preemption of a thread that held a lock, or waited for one. */
export interface Preemption {
  event: number;
  /** The thread's next event, as a rule its `resume`. `NONE` if it never runs again. */
  end: number;
  /** The `acquire` events of the sections that it was running. */
  sections: number[];
  /** The lock that it waited for, or `NONE`. */
  awaited: number;
}

const historyOf = oncePerTrace((trace) => {
  const preemptions: Preemption[] = [];
  const machine = initialMachine(trace.threads.length);
  const open: (Preemption | null)[] = trace.threads.map(() => null);
  const step = new Step(trace);
  for (let event = 0; event < trace.length; event++) {
    applyToMachine(machine, step.load(event));
    const ending = open[step.by];
    if (ending) {
      ending.end = event;
      open[step.by] = null;
    }
    if (step.kind !== Kind.Preempt) continue;
    const { waitsSince } = machine.threads[step.thread];
    const awaited =
      waitsSince === NONE || trace.kind[waitsSince] === Kind.Wait ? NONE : trace.lock[waitsSince];
    const sections = sectionsRunBy(machine, trace, step.thread);
    if (sections.length === 0 && awaited === NONE) continue;
    preemptions.push((open[step.thread] = { event, end: NONE, sections, awaited }));
  }
  return { preemptions, machine };
});

/** In order of their start. */
export function preemptionsOf(trace: Trace): readonly Preemption[] {
  return historyOf(trace).preemptions;
}

export function finalMachine(trace: Trace): MachineState {
  return historyOf(trace).machine;
}
