/** What one pass over all threads' states leaves: checkpoints, and the preemptions that matter. */
import { oncePerTrace } from '../trace/derived';
import { isOfHypervisor, isTransfer, Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { seriesPass } from '../trace/walk';
import { copyOf, spacingFor } from './checkpoints';
import { applyToMachine, initialMachine, sectionsRunBy, type MachineState } from './machine';
import { Step } from './step';

/** A state grows with the threads, so checkpoints thin out with them. */
const EVENTS_PER_THREAD = 64;

/** A preemption of a thread that held a lock, or waited for one. */
interface Preemption {
  event: number;
  /** The `resume` that ends it, or `NONE`. */
  resume: number;
  /** The locks of the sections that it was running, outermost first. */
  held: number[];
  /** The lock that it waited for, or `NONE`. */
  awaited: number;
}

export function machineSpacing(trace: Trace): number {
  return spacingFor(trace, EVENTS_PER_THREAD * trace.threads.length);
}

/** The state at each multiple of the spacing after 0, and last the preemptions. */
export const threadPass = seriesPass<MachineState | Preemption[]>('threads', (trace, add) => {
  const preemptions: Preemption[] = [];
  const machine = initialMachine(trace.threads.length);
  const open: (Preemption | null)[] = trace.threads.map(() => null);
  const step = new Step(trace);
  const spacing = machineSpacing(trace);

  const take = (event: number): void => {
    const { waitsSince } = machine.threads[step.load(event).thread];
    applyToMachine(machine, step);
    const ending = open[step.by];
    if (ending && !isOfHypervisor(step.kind) && !isTransfer(step.kind)) {
      if (step.kind === Kind.Resume) ending.resume = event;
      open[step.by] = null;
    }
    if (step.kind !== Kind.Preempt) return;
    const awaited = awaitedLock(trace, waitsSince);
    const held = sectionsRunBy(machine, trace, step.thread).map((one) => trace.lock.get(one));
    if (held.length === 0 && awaited === NONE) return;
    preemptions.push((open[step.thread] = { event, resume: NONE, held, awaited }));
  };
  return {
    take({ ordinary, end }) {
      for (let i = 0; i < ordinary.length; i++) take(ordinary[i]);
      if (end % spacing === 0) add(copyOf(machine));
    },
    finish: () => add(preemptions),
  };
});

/** `position` is a multiple of `machineSpacing`. */
export function machineCheckpoint(trace: Trace, position: number): MachineState {
  if (position === 0) return initialMachine(trace.threads.length);
  return copyOf(threadPass.of(trace)(position / machineSpacing(trace) - 1) as MachineState);
}

/** In order of their start. */
export const preemptionsOf = oncePerTrace((trace): readonly Preemption[] => {
  if (trace.census.kinds[Kind.Preempt] === 0) return [];
  return threadPass.of(trace)(Math.floor(trace.length / machineSpacing(trace))) as Preemption[];
});

function awaitedLock(trace: Trace, waitsSince: number): number {
  return waitsSince === NONE || trace.kind.get(waitsSince) === Kind.Wait
    ? NONE
    : trace.lock.get(waitsSince);
}
