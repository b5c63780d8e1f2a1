/** What one pass over all threads' states tells: their preemptions, and how they end up. */
import { oncePerTrace } from '../trace/derived';
import { isOfHypervisor, isTransfer, Kind, NONE } from '../trace/schema';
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

export interface ThreadHistory {
  /** In order of their start. */
  preemptions: readonly Preemption[];
  final: MachineState;
  /** Whether any thread ever holds two locks. */
  nests: boolean;
}

export const threadHistory = oncePerTrace((trace): ThreadHistory => {
  const preemptions: Preemption[] = [];
  const machine = initialMachine(trace.threads.length);
  const open: (Preemption | null)[] = trace.threads.map(() => null);
  const step = new Step(trace);
  let nests = false;

  for (let event = 0; event < trace.length; event++) {
    const thread = machine.threads[step.load(event).thread];
    const { waitsSince } = thread;
    applyToMachine(machine, step);
    if (thread.holds.length > 1) nests = true;
    const ending = open[step.by];
    if (ending && !isOfHypervisor(step.kind) && !isTransfer(step.kind)) {
      ending.end = event;
      open[step.by] = null;
    }
    if (step.kind !== Kind.Preempt) continue;
    const awaited = awaitedLock(trace, waitsSince);
    const sections = sectionsRunBy(machine, trace, step.thread);
    if (sections.length === 0 && awaited === NONE) continue;
    preemptions.push((open[step.thread] = { event, end: NONE, sections, awaited }));
  }
  return { preemptions, final: machine, nests };
});

function awaitedLock(trace: Trace, waitsSince: number): number {
  return waitsSince === NONE || trace.kind.get(waitsSince) === Kind.Wait
    ? NONE
    : trace.lock.get(waitsSince);
}
