/** At one moment: the chain of threads behind which a lock's waiters stand, and what the last does. */
import type { HoldUp } from '../../protocol';
import type { MachineState } from '../../replay/machine';
import { ownFrame } from '../../trace/frames';
import { locationOfSite } from '../../trace/names';
import { Sampled, type Pose } from '../../trace/samples';
import { Kind, NONE } from '../../trace/schema';
import { countUpTo, type Trace } from '../../trace/trace';
import { classesOf } from '../classes';
import { waitCall } from './charges';
import { lineOfSite } from '../source-lines';
import { accountKey, Doing } from './ledger';
import { waitingOf } from './pass';

const LONGEST_CHAIN = 8;
/** So far around the moment a sample of the holder is looked for. */
const NEARBY_ROWS = 4096;
const NEARBY_EVENTS = 65_536;

export function holdUpAt(
  trace: Trace,
  { threads }: MachineState,
  position: number,
  lock: number,
): HoldUp | null {
  const wanted = (thread: number): number => {
    const { waitsSince } = threads[thread];
    const isForLock = waitsSince !== NONE && !isOtherWait(trace, waitsSince);
    return isForLock ? trace.lock.get(waitsSince) : NONE;
  };
  const waitersOf = new Map<number, number[]>();
  const holdOf = new Map<number, number>();
  threads.forEach(({ holds }, thread) => {
    if (wanted(thread) !== NONE)
      waitersOf.set(wanted(thread), [...(waitersOf.get(wanted(thread)) ?? []), thread]);
    for (const section of holds)
      if (!holdOf.has(trace.lock.get(section))) holdOf.set(trace.lock.get(section), section);
  });
  const first = holdOf.get(lock);
  if (first === undefined || !waitersOf.has(lock)) return null;

  const sections = [first];
  const isNew = (section: number | undefined): section is number =>
    section !== undefined && !sections.includes(section) && sections.length < LONGEST_CHAIN;
  const after = (section: number): number | undefined =>
    holdOf.get(wanted(trace.thread.get(section)));
  for (let next = after(first); isNew(next); next = after(next)) sections.push(next);
  const last = sections[sections.length - 1];
  const before = (section: number): number | undefined =>
    (waitersOf.get(trace.lock.get(section)) ?? [])
      .flatMap((thread) => threads[thread].holds)
      .find((held) => waitersOf.has(trace.lock.get(held)));
  for (let outer = before(first); isNew(outer); outer = before(outer)) sections.unshift(outer);

  const links = sections.map((section) => ({
    lock: trace.lock.get(section),
    lockName: trace.locks[trace.lock.get(section)].name,
    waiters: waitersOf.get(trace.lock.get(section))?.length ?? 0,
    thread: trace.by.get(section),
    heldAt: locationOfSite(trace, trace.b.get(section)),
  }));
  const blank = { links, call: null, at: null, sampled: false };
  if (wanted(trace.thread.get(last)) !== NONE)
    return { ...blank, activity: after(last) === undefined ? 'unheld' : 'deadlocked' };
  const { cpuState, waitsSince } = threads[trace.by.get(last)];
  if (waitsSince !== NONE && isOtherWait(trace, waitsSince)) {
    const at = locationOfSite(trace, trace.b.get(waitsSince));
    return { ...blank, activity: 'blocked', call: waitCall(trace, waitsSince), at };
  }
  if (cpuState.includes('preempted')) return { ...blank, activity: 'preempted' };
  const activity = cpuState === 'running' || cpuState === 'unknown' ? 'running' : 'blocked';
  let pose = poseNear(
    trace,
    trace.by.get(last),
    position,
    activity === 'running' ? Sampled.Running : Sampled.Blocked,
    last,
  );
  pose ??= usualPose(trace, last, activity === 'running' ? Doing.Running : Doing.Blocked);
  if (!pose || pose.site === NONE) return { ...blank, activity };
  const { frames } = trace.sites[pose.site];
  return {
    links,
    activity,
    call: pose.call || null,
    at: frames[ownFrame(frames)] ?? null,
    sampled: true,
  };
}

/** Where most samples found the holders of the critical sections that begin at the same line. */
function usualPose(trace: Trace, section: number, doing: Doing): Pose | undefined {
  const { samples, lock, b } = trace;
  if (!samples) return undefined;
  const line = b.get(section) === NONE ? NONE : lineOfSite(trace)[b.get(section)];
  const key = accountKey(classesOf(trace).ofLock[lock.get(section)], line, doing);
  const tallies = waitingOf(trace).ledger.accounts.get(key)?.tallies ?? [];
  const counted = Array.from(tallies, ([pose, { count, spare }]) => ({
    pose,
    count: count + spare,
  }));
  const most = counted.sort((x, y) => y.count - x.count).at(0);
  return most && samples.poses[most.pose];
}

function isOtherWait({ kind }: Trace, event: number): boolean {
  return kind.get(event) === Kind.Wait || kind.get(event) === Kind.Join;
}

/** The thread's nearest sample of that sort within the same critical section. */
function poseNear(
  trace: Trace,
  thread: number,
  position: number,
  what: number,
  section: number,
): Pose | undefined {
  const { samples, time, kind, lock } = trace;
  if (!samples) return undefined;
  let end = position;
  const limit = Math.min(trace.length - 1, position + NEARBY_EVENTS);
  while (
    end < limit &&
    !(
      kind.get(end) === Kind.Release &&
      lock.get(end) === lock.get(section) &&
      trace.by.get(end) === thread
    )
  )
    end++;
  const [from, now, to] = [
    time.get(section),
    time.get(position - 1),
    time.get(Math.min(end, limit)),
  ];
  const middle = countUpTo(samples.time, now);
  let best = NONE;
  for (
    let row = Math.max(0, middle - NEARBY_ROWS);
    row < middle + NEARBY_ROWS && samples.time[row] <= to;
    row++
  ) {
    if (samples.thread[row] !== thread || samples.what[row] === Sampled.Round) continue;
    const isBefore = samples.time[row] < from;
    // A blocked thread has a sample only where it was found to have moved.
    if (isBefore && samples.what[row] !== Sampled.Running)
      best = samples.what[row] === what ? row : NONE;
    else if (
      !isBefore &&
      samples.what[row] === what &&
      (row < middle || best === NONE || samples.time[best] < from)
    )
      best = row;
  }
  return best === NONE ? undefined : samples.poses[samples.pose[best]];
}
