/** vCPUs, and what it costs when a hypervisor deschedules them. */
import type { Hypervisor } from '../trace/machine-facts';

export type { OrdoOffsets, StealTime } from '../trace/machine-facts';

/** `preempted`, `yielded` and `woken` all wait for a physical CPU. `exited` has one. */
export type VcpuState =
  'running' | 'exited' | 'preempted' | 'yielded' | 'woken' | 'halted' | 'unknown';

export const CASE_LABELS = {
  'spinning-holder': 'lock-holder preemption, non-blocking',
  'blocking-holder': 'lock-holder preemption, blocking',
  waiter: 'lock-waiter preemption',
  wakeup: 'blocked-waiter wake-up',
  reader: 'reader preemption',
  'rcu-reader': 'RCU-reader preemption',
  interrupt: 'interrupt-context preemption',
} as const;

export type Case = keyof typeof CASE_LABELS;
export const CASES = Object.keys(CASE_LABELS) as readonly Case[];

export interface VcpuRef {
  vcpu: number;
  /** An index into the guests. */
  guest: number;
}

export interface VirtualOverview extends Hypervisor {
  vcpus: VcpuRef[];
  pcpus: number[];
}

export interface VcpuView extends VcpuRef {
  state: VcpuState;
  /** Where it runs, or last ran. */
  pcpu: number | null;
  /** The traced thread on it. */
  thread: number | null;
  onExtraSlice: boolean;
  /** Extra time that it has yet to pay back. */
  owedNs: number;
  /** What it has just paid back. */
  paidNs: number;
}

/** The absence of a vCPU that holds the staged lock up, with what it has cost so far. */
export interface HarmView {
  /** The event with which it began. */
  id: number;
  case: Case;
  thread: number;
  vcpu: number;
  awayNs: number;
  lostNs: number;
  spinNs: number;
  /** The vCPU has just come back. */
  over: boolean;
}

export interface VirtualView {
  vcpus: VcpuView[];
  harm: HarmView | null;
}

export interface CaseFigures {
  case: Case;
  count: number;
  /** How long the sections were held up, or the lock lay idle. */
  awayNs: number;
  /** The waiting that they caused, and the part of it that was spent spinning on a CPU. */
  lostNs: number;
  spinNs: number;
  /** The moment of the costliest. */
  worst: { position: number; lock: number } | null;
}

export interface GuestFigures {
  name: string;
  enlightened: boolean;
  vcpus: number;
  /** The time in which its vCPUs had a physical CPU, and in which they waited for one. */
  cpuNs: number;
  readyNs: number;
  preemptions: number;
  /** Those inside a critical section. */
  inSections: number;
  yields: number;
  extraSlices: number;
  extraNs: number;
  paidBackNs: number;
  /** VM exits, and the part of `cpuNs` that they took. */
  exits: number;
  exitNs: number;
}

export interface Breakdown {
  guests: GuestFigures[];
  /** All of them, in the order of `CASES`. */
  cases: CaseFigures[];
}

export interface VirtualQueries {
  /** `null` for a trace without vCPUs. */
  breakdown(params: Record<string, never>): Breakdown | null;
}
