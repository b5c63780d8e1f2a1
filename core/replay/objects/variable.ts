/** A shared variable whose accesses a sample records: its value, and each reader's copy of it. */
import { isTransfer, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { numberSetting, type Mechanism } from '../mechanism';
import { orNull, type Step } from '../step';
import { objectOf } from './waiters';

/** A copy that is older than so many events is not shown. */
const LOOK_BACK = 2000;
const COPIES_KEPT = 64;

interface VariableState {
  value: number;
  capacity: number | null;
  /** By thread. `event` is its load. */
  copies: Map<number, { event: number; value: number; stale: boolean }>;
  lostUpdates: number;
  systemCalls: number | null;
}

function write(own: VariableState, step: Step): void {
  own.copies.delete(step.thread);
  for (const copy of own.copies.values()) copy.stale = true;
  own.value = step.a;
}

function isStep(kind: number): boolean {
  return !isTransfer(kind) && kind !== Kind.Preempt && kind !== Kind.OffCpu && kind !== Kind.Resume;
}

function isLatestOf({ by, kind }: Trace, thread: number, load: number, position: number): boolean {
  if (position - load > LOOK_BACK) return false;
  for (let event = load + 1; event < position; event++) {
    if (by.get(event) === thread && isStep(kind.get(event))) return false;
  }
  return true;
}

export const variable: Mechanism<VariableState> = {
  initial: (info) => ({
    value: numberSetting(info, 'value') ?? NONE,
    capacity: numberSetting(info, 'capacity'),
    copies: new Map(),
    lostUpdates: 0,
    systemCalls: numberSetting(info, 'futex') ? 0 : null,
  }),

  apply(own, _lock, step) {
    const { copies } = own;
    switch (step.kind) {
      case Kind.Load:
        copies.delete(step.thread);
        copies.set(step.thread, { event: step.event, value: step.a, stale: false });
        if (copies.size > COPIES_KEPT) copies.delete(copies.keys().next().value ?? NONE);
        break;
      case Kind.Store:
        if (copies.get(step.thread)?.stale) own.lostUpdates++;
        write(own, step);
        break;
      case Kind.Swap:
        write(own, step);
        break;
      case Kind.SleepCall:
      case Kind.WakeCall:
        own.systemCalls = (own.systemCalls ?? 0) + 1;
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    const [{ who, a }, name] = [step, objectOf(step)];
    switch (step.kind) {
      case Kind.Load:
        return `${who} reads ${name}, and gets ${a}.`;
      case Kind.Store: {
        const copy = own.copies.get(step.thread);
        return copy?.stale
          ? `${who} writes ${a} over ${own.value}. It had read ${copy.value}, so what was written since is lost.`
          : `${who} writes ${a} to ${name}.`;
      }
      case Kind.Swap:
        return `${who} finds ${own.value === NONE ? 'a value' : own.value} in ${name} and leaves ${a}, in one atomic step.`;
      case Kind.SwapRefused:
        return `${who}'s compare-and-swap finds ${a} in ${name}, and changes nothing.`;
      case Kind.SleepCall:
        return `${who} asks the kernel to let it sleep, if ${name} is still ${a}.`;
      case Kind.WakeCall:
        return `${who} asks the kernel to wake one thread that sleeps on ${name}.`;
      default:
        return undefined;
    }
  },

  show({ value, capacity, copies, lostUpdates, systemCalls }, _lock, view, { replay, position }) {
    view.summary = 'a shared variable, whose reads and writes the program has recorded';
    view.word = value === NONE ? 'not written yet' : String(value);
    view.object = {
      type: 'variable',
      value: orNull(value),
      capacity,
      copies: [...copies].flatMap(([thread, { event, ...copy }]) =>
        isLatestOf(replay.trace, thread, event, position) ? { thread, ...copy } : [],
      ),
      lostUpdates,
      systemCalls,
    };
  },

  threads: ({ copies }) => copies.keys(),
};
