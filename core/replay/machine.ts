/** What each thread is doing, across all locks: its CPU, its stack, what it holds and awaits. */
import type { CpuState, StackRef } from '../protocol/frame';
import { Flag, isOfHypervisor, isTransfer, Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { mechanismsOf } from './mechanisms/registry';
import { choice, type Step } from './step';

export interface ThreadState {
  cpuState: CpuState;
  since: number;
  inferred: boolean;
  cpu: number;
  socket: number;
  parked: boolean;
  /** The stack that it executes on. */
  stackOwner: number;
  onEphemeral: boolean;
  /** The stack that it left for that one. */
  cameFrom: StackRef | null;
  /** Who executes on this thread's main stack, or `NONE`. */
  mainStackUser: number;
  /** The `acquire` events of its open sections, oldest first. */
  holds: number[];
  /** The same for other threads' sections that it runs. */
  runsFor: number[];
  /** The event with which its present wait began, or `NONE`. */
  waitsSince: number;
}

export interface MachineState {
  threads: ThreadState[];
  /** The traced thread on each CPU, by CPU number. */
  running: number[];
}

export function initialMachine(threads: number): MachineState {
  return {
    threads: Array.from({ length: threads }, (_, thread) => ({
      cpuState: 'unknown',
      since: 0,
      inferred: false,
      cpu: NONE,
      socket: NONE,
      parked: false,
      stackOwner: thread,
      onEphemeral: false,
      cameFrom: null,
      mainStackUser: thread,
      holds: [],
      runsFor: [],
      waitsSince: NONE,
    })),
    running: [],
  };
}

/** The `acquire` events of the open sections that a thread executes: its own, or a waiter's. */
export function sectionsRunBy(machine: MachineState, trace: Trace, thread: number): number[] {
  const { holds, runsFor } = machine.threads[thread];
  const own = holds.filter((acquire) => trace.by.get(acquire) === thread);
  return [...own, ...runsFor];
}

export function applyToMachine(machine: MachineState, step: Step): void {
  applyScheduling(machine, step);
  const thread = machine.threads[step.thread];
  switch (step.kind) {
    case Kind.Request:
    case Kind.Wait:
    case Kind.Join:
      thread.waitsSince = step.event;
      break;
    case Kind.Enqueue:
      if (thread.waitsSince === NONE) thread.waitsSince = step.event;
      checkWaitingStack(machine, step);
      break;
    case Kind.Acquire:
      if (step.flags & Flag.Recursive) break;
      thread.waitsSince = NONE;
      thread.holds.push(step.event);
      if (step.by === step.thread) break;
      machine.threads[step.by].runsFor.push(step.event);
      checkSectionStack(machine, step);
      break;
    case Kind.Release:
      if (!(step.flags & Flag.Recursive)) release(machine, step);
      break;
    case Kind.Turn:
      // A try that has joined an empty queue.
      if (step.flags & Flag.Try && step.trace.kind.get(thread.waitsSince) === Kind.Enqueue)
        thread.waitsSince = NONE;
      break;
    case Kind.TurnEnd:
      dropHold(machine.threads[step.by].runsFor, step);
      break;
    case Kind.Abandon:
    case Kind.Unblock:
    case Kind.WaitEnd:
      thread.waitsSince = NONE;
      break;
    case Kind.Park:
    case Kind.Wake:
      thread.parked = step.kind === Kind.Park;
      break;
    case Kind.StackSwitch:
      switchStack(machine, step);
      break;
    default:
  }
}

function release(machine: MachineState, step: Step): void {
  let acquire = dropHold(machine.threads[step.thread].holds, step);
  // Some programs unlock from another thread than the one that locked.
  const mayBeAnothers = !(step.flags & Flag.Read) || step.trace.meta.coverage === 'all';
  for (let t = 0; acquire === NONE && mayBeAnothers && t < machine.threads.length; t++) {
    acquire = dropHold(machine.threads[t].holds, step);
  }
  if (acquire === NONE) return;
  const { by, thread } = step.trace;
  if (by.get(acquire) !== thread.get(acquire))
    dropHold(machine.threads[by.get(acquire)].runsFor, step);
}

/** Removes and returns the latest of `holds` that is on the event's lock. */
function dropHold(holds: number[], step: Step): number {
  for (let i = holds.length - 1; i >= 0; i--) {
    if (step.trace.lock.get(holds[i]) !== step.lock) continue;
    const acquire = holds[i];
    if (i === holds.length - 1) holds.pop();
    else holds.splice(i, 1);
    return acquire;
  }
  return NONE;
}

const OFF_CPU_STATES = {
  sleep: 'sleeping',
  yield: 'yielded',
  'preempted-or-yielded': 'preempted-or-yielded',
} as const;

function applyScheduling(machine: MachineState, step: Step): void {
  switch (step.kind) {
    case Kind.Preempt:
      leaveCpu(machine, step, 'preempted');
      break;
    case Kind.OffCpu:
      leaveCpu(machine, step, OFF_CPU_STATES[choice('offCpu', step.a) ?? 'sleep']);
      break;
    case Kind.ThreadEnd:
      leaveCpu(machine, step, 'ended');
      break;
    case Kind.Lost:
    case Kind.Pictured:
    case Kind.RecordingEnd:
      break;
    default:
      if (isOfHypervisor(step.kind)) followVcpu(machine.threads[step.thread], step);
      else if (!isTransfer(step.kind)) run(machine, step);
  }
}

const ON_STOPPED_VCPU: Readonly<Record<number, CpuState | undefined>> = {
  [Kind.VcpuPreempt]: 'vcpu-preempted',
  [Kind.VcpuYield]: 'yielded',
  [Kind.VcpuHalt]: 'sleeping',
};

/** The thread keeps its CPU as the guest sees it, but stands still with it. */
function followVcpu(thread: ThreadState, { kind, time }: Step): void {
  const cpuState = kind === Kind.VcpuResume ? 'running' : ON_STOPPED_VCPU[kind];
  if (!cpuState || thread.cpuState === 'ended') return;
  thread.cpuState = cpuState;
  thread.since = time;
  thread.inferred = false;
}

function leaveCpu(machine: MachineState, step: Step, cpuState: CpuState): void {
  const thread = machine.threads[step.thread];
  if (thread.cpuState === 'ended') return;
  if (machine.running[thread.cpu] === step.thread) machine.running[thread.cpu] = NONE;
  thread.cpuState = cpuState;
  thread.since = step.time;
  thread.inferred = (step.flags & Flag.Inferred) !== 0;
  if (step.cpu !== NONE) thread.cpu = step.cpu;
}

/** A thread that acts is running, whether or not the trace has its `resume`. */
function run(machine: MachineState, step: Step): void {
  const { by, cpu } = step;
  const thread = machine.threads[by];
  if (thread.cpuState !== 'running') {
    if (thread.cpuState === 'ended' && step.kind === Kind.Resume) return;
    thread.cpuState = 'running';
    thread.since = step.time;
    thread.inferred = false;
  }
  if (step.kind !== Kind.Resume && step.kind !== Kind.Yield) thread.parked = false;
  if (step.socket !== NONE) thread.socket = step.socket;
  if (cpu === NONE || machine.running[cpu] === by) return;

  if (machine.running[thread.cpu] === by) machine.running[thread.cpu] = NONE;
  const displaced = machine.running[cpu] ?? NONE;
  if (displaced !== NONE) {
    // It has lost this CPU, and the trace does not say how.
    machine.threads[displaced].cpuState = 'unknown';
    machine.threads[displaced].since = step.time;
  }
  machine.running[cpu] = by;
  thread.cpu = cpu;
}

function switchStack(machine: MachineState, step: Step): void {
  const thread = machine.threads[step.by];
  const left = machine.threads[thread.stackOwner];
  if (!thread.onEphemeral && left.mainStackUser === step.by) left.mainStackUser = NONE;
  thread.cameFrom = { owner: thread.stackOwner, stack: thread.onEphemeral ? 'ephemeral' : 'main' };
  thread.stackOwner = step.a === NONE ? step.thread : step.a;
  thread.onEphemeral = choice('stack', step.b) === 'ephemeral';
  if (thread.onEphemeral) return;

  const owner = machine.threads[thread.stackOwner];
  if (owner.mainStackUser !== NONE && step.b !== NONE) {
    const stack = `${step.name(thread.stackOwner)}'s main stack`;
    const message = `${step.actor} moves onto ${stack} while ${step.name(owner.mainStackUser)} runs on it`;
    step.fail('one-thread-per-stack', message, owner.mainStackUser);
  }
  owner.mainStackUser = step.by;
}

function switchesStacks(step: Step): boolean {
  return (
    step.trace.meta.coverage === 'all' && mechanismsOf(step.trace, step.lock).includes('stacks')
  );
}

function checkWaitingStack(machine: MachineState, step: Step): void {
  if (machine.threads[step.by].onEphemeral || !switchesStacks(step)) return;
  step.fail('wait-on-ephemeral', `${step.who} waits on a main stack, not on an ephemeral one`);
}

function checkSectionStack(machine: MachineState, step: Step): void {
  if (machine.threads[step.thread].mainStackUser === step.by || !switchesStacks(step)) return;
  step.fail(
    'section-on-own-stack',
    `${step.actor} runs ${step.who}'s critical section, but not on ${step.who}'s main stack`,
  );
}
