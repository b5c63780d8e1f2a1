import type { LockEntry, MechanismName } from '../../catalog';
import { Kind } from '../../trace/schema';
import type { LockInfo } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import type { LockState } from '../lock-state';
import type { Step } from '../step';

/** A lock that declares itself, with the settings that it heeds. */
export interface Declared {
  entry: LockEntry;
  settings: NonNullable<LockInfo['settings']>;
  has: (mechanism: MechanismName) => boolean;
}

/**
 * What a lock promises beyond the steps of its mechanisms: whom it favours, and by how much. Only
 * `check` replays these. A rule holds on any machine, so it allows for a preemption at any step.
 */
export interface Policy<Own> {
  appliesTo(lock: Declared, trace: Trace): boolean;
  initial(lock: Declared): Own;
  /** It sees the common state as it was before the event. */
  apply(own: Own, lock: LockState, step: Step): void;
}

/** In a swapped lock, a thread may get its turn before the program's own lock is free. */
export function takesLock({ kind }: Step): boolean {
  return kind === Kind.Acquire || kind === Kind.Turn;
}

/** A lock's clock may run so much slower than the trace's. */
export const SLOW_CLOCK = 0.98;

const REAL_SLACK_NS = 2000;

/** How far an event's time may lie from that of the step which it reports. */
export function slackOf({ meta }: Trace): number {
  return meta.machine ? 0 : REAL_SLACK_NS + (meta.ordoBoundaryNs ?? 0);
}

/** A doubt about one section may be a preemption. One about most of them is not. */
export interface Doubts {
  cases: number;
  doubts: number;
}

/** Returns true, and starts afresh, once there are `least` doubts and they are three in four. */
export function persists(tally: Doubts, isDoubtful: boolean, least: number): boolean {
  tally.cases++;
  tally.doubts += Number(isDoubtful);
  if (tally.doubts < least || tally.doubts < 0.75 * tally.cases) return false;
  tally.cases = tally.doubts = 0;
  return true;
}
