/** Where the transport's buttons lead. */
import type { Landmark, Place } from '../protocol';
import type { LandmarkSet } from '../replay/landmark-set';
import { eventsOfKind, stepsOfLock } from '../trace/lock-index';
import { Flag, Kind, NONE } from '../trace/schema';
import { countUpTo, type Trace } from '../trace/trace';
import { virtualBeats, virtualLandmarks } from '../virtual/view';
import { followedWith } from '../replay/objects/company';
import { threadHistory } from '../replay/thread-history';

/** The viewer begins with the first that a trace has. */
const BY_KIND: readonly [id: string, label: string, kind: Kind][] = [
  ['shuffle', 'shuffle', Kind.Shuffle],
  ['ban', 'ban', Kind.Ban],
  ['pick', 'pick by usage', Kind.Pick],
  ['batch', 'batch', Kind.BatchBegin],
  ['stack-switch', 'stack switch', Kind.StackSwitch],
  ['steal', 'steal', Kind.Steal],
  ['park', 'parking', Kind.Park],
  ['wake', 'wake-up', Kind.Wake],
  ['slice', 'slice', Kind.Slice],
  ['defer', 'waiter set aside', Kind.Defer],
  ['splice', 'return from the side', Kind.Splice],
  ['global-acquire', 'global lock taken', Kind.GlobalAcquire],
  ['writer-waiting', 'readers shut out', Kind.WriterWaiting],
  ['release-delayed', 'delayed release', Kind.ReleaseDelayed],
  ['prefetch', 'stack prefetch', Kind.Prefetch],
  ['evict', 'record unlinked', Kind.Evict],
  ['post', 'job posted', Kind.Post],
  ['swap-failed', 'failed swap', Kind.SwapFailed],
  ['gap', 'gap in the recording', Kind.Lost],
];

export class Navigator {
  private found?: LandmarkSet[];
  private beats?: { lock: number; events: Uint32Array };

  /** `more` adds landmarks that replay does not know of. */
  constructor(
    private readonly trace: Trace,
    private readonly more: () => LandmarkSet[],
  ) {}

  private get sets(): LandmarkSet[] {
    return (this.found ??= this.findSets());
  }

  private findSets(): LandmarkSet[] {
    const { trace } = this;
    const onOwnLock = (id: string, label: string, events: Uint32Array): LandmarkSet => ({
      id,
      label,
      events,
      lockOf: (index) => trace.lock.get(events[index]),
    });
    const contended = eventsOfKind(trace, Kind.Acquire).filter(
      (event) => trace.flags.get(event) & Flag.Contended,
    );
    const preempted = threadHistory(trace).preemptions.filter(
      ({ sections }) => sections.length > 0,
    );
    return [
      ...virtualLandmarks(trace),
      ...BY_KIND.map(([id, label, kind]) => onOwnLock(id, label, eventsOfKind(trace, kind))),
      {
        id: 'preemption',
        label: 'holder preemption',
        events: preempted.map(({ event }) => event),
        lockOf: (index: number) => trace.lock.get(preempted[index].sections.at(-1) ?? 0),
      },
      onOwnLock('contention', 'contended acquisition', contended),
      ...this.more(),
    ].filter(({ events }) => events.length > 0);
  }

  landmarks(): Landmark[] {
    return this.sets.map(({ id, label, events }) => ({ id, label, count: events.length }));
  }

  /** Prefers the lock on the stage, and turns to another only if that has no such landmark. */
  jump({ position, lock }: Place, landmark: string, direction: 1 | -1): Place | null {
    const set = this.sets.find(({ id }) => id === landmark);
    if (!set) return null;
    const { events } = set;
    const first =
      direction > 0 ? countUpTo(events, position - 1) : countUpTo(events, position - 2) - 1;
    if (first < 0 || first >= events.length) return null;
    for (let index = first; index >= 0 && index < events.length; index += direction) {
      if (set.lockOf(index) === lock) return { position: events[index] + 1, lock };
    }
    return {
      position: events[first] + 1,
      lock: set.lockOf(first) === NONE ? lock : set.lockOf(first),
    };
  }

  step({ position, lock }: Place, count: number): number {
    const { length } = this.trace;
    if (lock === null) return Math.max(0, Math.min(length, position + count));
    if (count === 0) return position;
    const beats = this.beatsOf(lock);
    const index =
      count > 0
        ? countUpTo(beats, position - 1) + count - 1
        : countUpTo(beats, position - 2) + count;
    if (index < 0) return 0;
    return index < beats.length ? beats[index] + 1 : length;
  }

  /** The events of the lock and of what stands beside it, the script's, the hypervisor's, and the preemptions of its holders and waiters. */
  private beatsOf(lock: number): Uint32Array {
    if (this.beats?.lock === lock) return this.beats.events;
    const { trace } = this;
    const others = [...eventsOfKind(trace, Kind.Script)].filter(
      (event) => trace.lock.get(event) === NONE,
    );
    for (const event of virtualBeats(trace)) others.push(event);
    for (const { event, end, sections, awaited } of threadHistory(trace).preemptions) {
      if (awaited !== lock && !sections.some((acquire) => trace.lock.get(acquire) === lock))
        continue;
      others.push(event);
      if (end !== NONE && trace.kind.get(end) === Kind.Resume) others.push(end);
    }
    others.push(...eventsOfKind(trace, Kind.Priority));
    const events = [Uint32Array.from(others).sort(), ...followedWith(trace, lock).map((one) => stepsOfLock(trace, one))].reduce(
      mergeRising,
      stepsOfLock(trace, lock),
    );
    this.beats = { lock, events };
    return events;
  }
}

function mergeRising(many: Uint32Array, few: Uint32Array): Uint32Array {
  if (few.length === 0) return many;
  const merged = new Uint32Array(many.length + few.length);
  let copied = 0;
  few.forEach((value, inserted) => {
    const upTo = countUpTo(many, value);
    merged.set(many.subarray(copied, upTo), copied + inserted);
    merged[upTo + inserted] = value;
    copied = upTo;
  });
  merged.set(many.subarray(copied), copied + few.length);
  return merged;
}
