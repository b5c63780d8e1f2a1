/** What one pass over all threads' states tells: their preemptions, and how they end up. */
import { WaitingClock } from '../analysis/waiting-clocks';
import { oncePerTrace } from '../trace/derived';
import { isOfHypervisor, Kind, NONE } from '../trace/schema';
import { durationOf, type Trace } from '../trace/trace';
import { applyToMachine, initialMachine, sectionsRunBy, type MachineState } from './machine';
import { Step } from './step';

/** A preemption of a thread that held a lock, or waited for one. */
export interface Preemption {
  event: number;
  /** The thread's next event, as a rule its `resume`. `NONE` if it never runs again. */
  end: number;
  /** The `acquire` events of the sections that it was running. */
  sections: number[];
  /** For each of them, all the waiting that its lock had gathered by the start, and by the end. */
  waitedBefore: number[];
  waitedAfter: number[];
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
  const clock = new WaitingClock(trace.locks.length);
  const waitedBy = (sections: number[], time: number): number[] =>
    sections.map((acquire) => clock.at(trace.lock[acquire], time));
  const step = new Step(trace);
  let nests = false;

  for (let event = 0; event < trace.length; event++) {
    const thread = machine.threads[step.load(event).thread];
    const { waitsSince } = thread;
    applyToMachine(machine, step);
    if (thread.holds.length > 1) nests = true;
    if (thread.waitsSince !== waitsSince) {
      clock.change(awaitedLock(trace, waitsSince), -1, step.time);
      clock.change(awaitedLock(trace, thread.waitsSince), 1, step.time);
    }
    const ending = open[step.by];
    if (ending && !isOfHypervisor(step.kind)) {
      ending.end = event;
      ending.waitedAfter = waitedBy(ending.sections, step.time);
      open[step.by] = null;
    }
    if (step.kind !== Kind.Preempt) continue;
    const awaited = awaitedLock(trace, waitsSince);
    const sections = sectionsRunBy(machine, trace, step.thread);
    if (sections.length === 0 && awaited === NONE) continue;
    const waitedBefore = waitedBy(sections, step.time);
    preemptions.push(
      (open[step.thread] = { event, end: NONE, sections, waitedBefore, waitedAfter: [], awaited }),
    );
  }
  for (const endless of open)
    if (endless) endless.waitedAfter = waitedBy(endless.sections, durationOf(trace));
  return { preemptions, final: machine, nests };
});

function awaitedLock(trace: Trace, waitsSince: number): number {
  return waitsSince === NONE || trace.kind[waitsSince] === Kind.Wait
    ? NONE
    : trace.lock[waitsSince];
}
