/** Sentences for threads that come, go, and lose or regain a CPU. */
import { Flag, isOfHypervisor, Kind, NONE } from '../trace/schema';
import { formatDuration, plural } from '../units';
import { narrateHypervisor } from '../virtual/narration';
import { findRegion } from '../replay/regions';
import { sectionsRunBy, type MachineState } from '../replay/machine';
import type { Replay } from '../replay/replay';
import { choice, type Step } from '../replay/step';

export function narrateScheduling(replay: Replay, step: Step): string | undefined {
  const { who } = step;
  const inGuest = (step.trace.meta.hypervisor?.source ?? 'host') !== 'host';
  const cpu = step.cpu === NONE ? 'its CPU' : `${inGuest ? 'v' : ''}CPU ${step.cpu}`;
  const source = step.trace.meta.scheduling === 'inferred' ? ' from CPU time' : '';
  const inferred = step.flags & Flag.Inferred ? `Inferred${source}: ` : '';
  switch (step.kind) {
    case Kind.ThreadStart:
      return step.a === NONE ? `${who} starts.` : `${who} starts, created by ${step.name(step.a)}.`;
    case Kind.ThreadEnd:
      return `${who} ends.`;
    case Kind.Preempt:
      return `${inferred}${who} is preempted${inGuest ? ' by the OS' : ''} and loses ${cpu}${step.a === NONE ? '' : ` to ${step.name(step.a)}`}${whileBusy(replay, step)}.`;
    case Kind.OffCpu: {
      const how = {
        sleep: 'goes to sleep and leaves',
        yield: 'has yielded, and leaves',
        'preempted-or-yielded': 'is preempted or yields, and leaves',
      }[choice('offCpu', step.a) ?? 'sleep'];
      return `${inferred}${who} ${how} ${cpu}${whileBusy(replay, step)}.`;
    }
    case Kind.Resume: {
      const { cpuState, since } = replay.machineAt(step.event).threads[step.thread];
      const away = cpuState === 'unknown' ? '' : ` after ${formatDuration(step.time - since)} away`;
      return `${inferred}${who} runs${step.cpu === NONE ? ' again' : ` on ${cpu}`}${away}.`;
    }
    case Kind.Yield:
      return `${who} offers ${cpu} to other threads; that is its own choice, and no preemption.`;
    default:
      return isOfHypervisor(step.kind)
        ? narrateHypervisor(step, whileBusy(replay, step))
        : undefined;
  }
}

/** What the thread holds or awaits, and whom that costs. */
function whileBusy(replay: Replay, step: Step): string {
  const { trace } = replay;
  const machine: MachineState = replay.machineAt(step.event);
  const section = sectionsRunBy(machine, trace, step.thread).at(-1);
  if (section !== undefined) {
    const lock = trace.lock.get(section);
    const waiters = replay.lockAt(lock, step.event).waiters;
    const stuck = waiters.size - (waiters.has(step.thread) ? 1 : 0);
    const cost =
      stuck === 0 ? '' : `, so ${plural(stuck, 'waiter is', 'waiters are')} stuck until it is back`;
    const { name, kind } = trace.locks[lock];
    return ` while it ${findRegion(kind) ? 'is inside' : 'holds'} ${name}${cost}`;
  }
  const { waitsSince } = machine.threads[step.thread];
  if (waitsSince === NONE || trace.lock.get(waitsSince) === NONE) return '';
  const lock = trace.lock.get(waitsSince);
  const isHead = replay.lockAt(lock, step.event).queue[0] === step.thread;
  return ` while it ${isHead ? 'is first in line' : 'waits'} for ${trace.locks[lock].name}`;
}
