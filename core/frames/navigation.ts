/** Where the transport's buttons lead. */
import type { Landmark, Place } from '../protocol';
import { landmarksOfKind, listedLandmarks, type LandmarkSet } from '../replay/landmark-set';
import { eachOfKind, findOnLock, previousOfLock } from '../trace/lock-index';
import { Flag, isTransfer, Kind, NONE } from '../trace/schema';
import { countUpTo, type Trace } from '../trace/trace';
import { virtualBeats, virtualLandmarks } from '../virtual/view';
import { openingOf } from './opening';
import { followedWith } from '../replay/objects/company';
import { preemptionsOf } from '../replay/thread-history';

/** The viewer begins with the first that a trace has. */
const BY_KIND: readonly [id: string, label: string, kind: Kind][] = [
  ['anomaly', 'wrong result', Kind.Anomaly],
  ['uncertain', 'uncertain order', Kind.Uncertain],
  ['stamp-wait', 'wait for the clock', Kind.StampWait],
  ['abort', 'abort', Kind.Abort],
  ['revoke', 'bias revoked', Kind.Revoke],
  ['pass-over', 'waiter passed over', Kind.PassOver],
  ['linger', 'lingering unlock', Kind.Linger],
  ['cohort-made', 'socket part made', Kind.CohortMade],
  ['answer', 'response line written', Kind.Answer],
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
  ['pending', 'pending bit set', Kind.Pending],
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
    const preempted = preemptionsOf(trace).flatMap(({ event, held }) =>
      held.slice(-1).map((lock) => ({ event, lock })),
    );
    const contended = { flag: Flag.Contended, count: trace.census.contendedAcquisitions };
    return [
      ...virtualLandmarks(trace),
      ...BY_KIND.map((landmark) => landmarksOfKind(trace, landmark)),
      listedLandmarks('preemption', 'holder preemption', preempted),
      landmarksOfKind(trace, ['contention', 'contended acquisition', Kind.Acquire], contended),
      ...this.more(),
    ].filter(({ count }) => count > 0);
  }

  landmarks(): Landmark[] {
    return this.sets.map(({ id, label, count }) => ({ id, label, count }));
  }

  /** Prefers the lock on the stage, and turns to another only if that has no such landmark. */
  jump({ position, lock }: Place, landmark: string, direction: 1 | -1): Place | null {
    if (landmark === 'opening') return { position: openingOf(this.trace, lock), lock };
    const set = this.sets.find(({ id }) => id === landmark);
    let nearest: Place | null = null;
    for (const [event, on] of set?.from(direction > 0 ? position : position - 2, direction) ?? []) {
      if (on === lock) return { position: event + 1, lock };
      nearest ??= { position: event + 1, lock: on === NONE ? lock : on };
      if (lock === null) break;
    }
    return nearest;
  }

  step({ position, lock }: Place, count: number): number {
    const { length } = this.trace;
    if (lock === null) return Math.max(0, Math.min(length, position + count));
    let event = position - 1;
    for (let left = Math.abs(count); left > 0; left--) {
      event = count > 0 ? this.beatAfter(lock, event) : this.beatBefore(lock, event);
      if (event === NONE) return count > 0 ? length : 0;
    }
    return event + 1;
  }

  /** The events of the lock and of what stands beside it are beats. */
  private beatAfter(lock: number, event: number): number {
    const { trace } = this;
    const others = this.otherBeats(lock);
    const isStep = (one: number): boolean => !isTransfer(trace.kind.get(one));
    const beats = [lock, ...followedWith(trace, lock)]
      .map((one) => findOnLock(trace, one, event + 1, isStep))
      .concat(others.at(countUpTo(others, event)) ?? NONE)
      .filter((beat) => beat !== NONE);
    return beats.length === 0 ? NONE : Math.min(...beats);
  }

  private beatBefore(lock: number, event: number): number {
    const { trace } = this;
    const others = this.otherBeats(lock);
    const beats = [lock, ...followedWith(trace, lock)].map((one) => {
      let beat = event;
      do beat = previousOfLock(trace, one, beat - 1);
      while (beat !== NONE && isTransfer(trace.kind.get(beat)));
      return beat;
    });
    return Math.max(...beats, others[countUpTo(others, event - 1) - 1] ?? NONE);
  }

  /** The script's events, the hypervisor's, and the preemptions of the lock's holders and waiters. */
  private otherBeats(lock: number): Uint32Array {
    if (this.beats?.lock === lock) return this.beats.events;
    const { trace } = this;
    const others = [...eachOfKind(trace, Kind.Script)].filter(
      (event) => trace.lock.get(event) === NONE,
    );
    for (const event of [...virtualBeats(trace), ...eachOfKind(trace, Kind.Priority)])
      others.push(event);
    for (const { event, resume, held, awaited } of preemptionsOf(trace)) {
      if (awaited !== lock && !held.includes(lock)) continue;
      others.push(event);
      if (resume !== NONE) others.push(resume);
    }
    this.beats = { lock, events: Uint32Array.from(others).sort() };
    return this.beats.events;
  }
}
