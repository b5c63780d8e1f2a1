import type { Frame, ThreadView } from '../protocol/frame';
import { Use } from '../trace/census';
import { usersOf } from '../trace/lock-index';
import { lockRef, threadName } from '../trace/names';
import { NONE } from '../trace/schema';
import { topologyOf } from '../trace/topology';
import type { Trace } from '../trace/trace';
import { virtualView } from '../virtual/view';
import { companyView } from './company';
import { scheduleView } from './schedule';
import { eventView, threadsOfEvent } from './event-view';
import { lockView, threadsOfLock } from '../replay/lock-view';
import type { ThreadState } from '../replay/machine';
import { narrate } from './narration';
import type { Replay } from '../replay/replay';
import { orNull } from '../replay/step';
import { trafficView } from './traffic';

const FEW_USERS = 16;

/** The whole picture after `position` events, with `lock` on the stage, or `NONE`. */
export function frameAt(replay: Replay, position: number, lock: number): Frame {
  const { trace } = replay;
  const event = position - 1;
  // Narration looks at the state before the event, so it goes first and replay only moves forwards.
  const narration = position === 0 ? 'Nothing has happened yet.' : narrate(replay, event, lock);
  const schedule = scheduleView(replay, position);
  const machine = replay.machineAt(position);
  const cpus = topologyOf(trace).cpus.map((cpu) => ({
    cpu,
    running: orNull(machine.running[cpu] ?? NONE),
  }));

  const virtual = virtualView(trace, machine, position, lock);
  const traffic = lock === NONE ? undefined : trafficView(trace, position, lock);
  const company = companyView(replay, machine, position, lock);
  const companions = company?.view.users ?? [];

  const shown = new Set([
    ...(company?.threads ?? []),
    ...(companions.length > FEW_USERS ? [] : companions),
    ...(schedule?.lanes.map(({ thread }) => thread) ?? []),
    ...(virtual?.vcpus.flatMap(({ thread }) => thread ?? []) ?? []),
    ...(position === 0 ? [] : threadsOfEvent(trace, event)),
    ...cpus.flatMap(({ running }) => running ?? []),
    ...(lock === NONE ? [] : [...threadsOfLock(replay, lock, position), ...fewUsers(trace, lock)]),
  ]);
  for (const thread of shown) shown.add(machine.threads[thread].stackOwner);

  return {
    position,
    time: position === 0 ? 0 : trace.time.get(event),
    event: position === 0 ? null : eventView(trace, event),
    narration,
    lock: lock === NONE ? null : lockView(replay, lock, position),
    threads: [...shown]
      .sort((x, y) => x - y)
      .map((thread) => threadView(trace, thread, machine.threads[thread])),
    cpus,
    ...(company && { company: company.view }),
    ...(schedule && { schedule }),
    ...(virtual && { virtual }),
    ...(traffic && { traffic }),
  };
}

export function threadView(trace: Trace, thread: number, state: ThreadState): ThreadView {
  const awaited = state.waitsSince === NONE ? NONE : trace.lock.get(state.waitsSince);
  // A frame may have a thousand of these, and an object that begins with a spread is slow to build.
  const view: ThreadView = {
    thread,
    tid: trace.threads[thread].tid,
    name: threadName(trace, thread),
    socket: orNull(state.socket === NONE ? topologyOf(trace).firstSocket[thread] : state.socket),
    cpu: orNull(state.cpu),
    cpuState: state.cpuState,
    since: state.since,
    inferred: state.inferred,
    parked: state.parked,
    runsOn: { owner: state.stackOwner, stack: state.onEphemeral ? 'ephemeral' : 'main' },
    holds: state.holds.map((acquire) => lockRef(trace, trace.lock.get(acquire))),
    waitsFor: awaited === NONE ? null : lockRef(trace, awaited),
  };
  if (state.cameFrom) view.cameFrom = state.cameFrom;
  return view;
}

/** The threads that ever use the lock, if they are few enough to stay on the stage throughout. */
function fewUsers(trace: Trace, lock: number): number[] {
  const users = usersOf(trace, lock, Use.Touches);
  return users.length > FEW_USERS ? [] : users;
}
