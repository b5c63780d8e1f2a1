/**
 * Estimates the waiting for locks that only samples tell of, and looks for their holders. A holder
 * is there whenever somebody waits, is never there twice, and as a rule runs the waiters' code.
 */
import { functionKey, ownFrame } from '../../trace/frames';
import type { Pose } from '../../trace/samples';
import { NONE } from '../../trace/schema';
import type { Site } from '../../trace/tables';
import { libraryEntry, waitingFrame, type Classes } from '../classes';
import { purposeOf } from '../futex-purpose';
import { charge, Doing, type Ledger } from './ledger';

/** Holders are looked for on so many classes, and must explain this part of the waiting. */
const MOST_WATCHED = 16;
const LEAST_COVERAGE = 0.4;
const MOST_DOUBLED = 0.5;
/** Other code must be there this much more often with waiters than without. */
const LEAST_CONTRAST = 0.3;
/** Code that is there most of the time has less room for that. It must use this part of the room. */
const LEAST_OF_ROOM = 0.6;

/** Threads that run one function, or block at one line of it. */
class Suspect {
  /** The waiting during which one thread was there, and during which several were. */
  covered = 0;
  doubled = 0;
  /** The time in which a thread was there, without waiters and with. */
  readonly present = [0, 0];
  readonly poses = new Map<number, { weight: number; count: number }>();
  round = 0;
  threadsInRound = 0;

  constructor(readonly isRelated: boolean) {}
}

class HiddenLock {
  ns = 0;
  samples = 0;
  waiters = 0;
  /** The waiting that rounds saw, and the time that they covered without waiters and with. */
  seenNs = 0;
  readonly watched = [0, 0];
  worst = { ns: 0, event: NONE };
  /** The functions that wait for it. */
  readonly functions = new Set<string>();
  isLibrarys = false;
  readonly suspects = new Map<string, Suspect>();
  readonly byPose = new Map<number, Suspect | null>();
}

export class HiddenLocks {
  readonly locks = new Map<number, HiddenLock>();
  private round = 0;

  constructor(
    private readonly poses: readonly Pose[],
    private readonly sites: readonly Site[],
    private readonly classes: Classes,
    private readonly ledger: Ledger,
  ) {
    classes.ofPose.forEach((lockClass, pose) => {
      if (lockClass === NONE) return;
      const lock = this.locks.get(lockClass) ?? new HiddenLock();
      this.locks.set(lockClass, lock);
      const { frames } = sites[poses[pose].site];
      const entry = libraryEntry(frames);
      lock.isLibrarys ||= !!entry;
      lock.functions.add(functionKey(entry ?? waitingFrame(frames)));
    });
  }

  /** A thread in this pose has waited for `ns`, as far as a sample can tell. */
  addWaiter(pose: number, ns: number, event: number): void {
    const lockClass = this.classes.ofPose[pose];
    const lock = this.locks.get(lockClass);
    if (!lock) return;
    lock.ns += ns;
    lock.samples++;
    lock.waiters += ns;
    this.ledger.lockWaits.add(lockClass, this.poses[pose].site, ns, event, NONE);
  }

  /** Takes the poses of the threads that were not waiting in a round which stands for `span`. */
  endRound(others: readonly number[], span: number, event: number): void {
    this.round++;
    let watched = 0;
    for (const lock of this.locks.values()) {
      const waiting = lock.waiters;
      lock.waiters = 0;
      if (waiting / span > lock.worst.ns) lock.worst = { ns: waiting / span, event };
      if (lock.ns === 0 || ++watched > MOST_WATCHED) continue;
      lock.seenNs += waiting;
      lock.watched[Number(waiting > 0)] += span;
      for (const pose of others) this.note(lock, pose, waiting, span);
    }
  }

  /** Charges each lock's waiting to its likeliest holder, as far as that was there. */
  finish(): void {
    for (const [lockClass, lock] of this.locks) {
      if (lock.ns === 0) continue;
      const link = this.ledger.link(null, lockClass, NONE);
      const holder = likeliest(lock);
      const explained = holder ? (lock.ns * holder.covered) / lock.seenNs : 0;
      const unknown = this.ledger.entry(link, Doing.Unknown);
      charge(unknown, lock.ns - explained, lock.worst.event, NONE, NONE);
      if (!holder) continue;
      const [first] = holder.poses.keys();
      const entry = this.ledger.entry(link, this.poses[first].call ? Doing.Blocked : Doing.Running);
      charge(entry, explained, lock.worst.event, NONE, NONE);
      entry.account.isInferred = true;
      for (const [pose, tally] of holder.poses)
        entry.account.tallies.set(pose, { ...tally, spare: 0 });
    }
  }

  private note(lock: HiddenLock, pose: number, waiting: number, span: number): void {
    let suspect = lock.byPose.get(pose);
    if (suspect === undefined) lock.byPose.set(pose, (suspect = this.suspectFor(lock, pose)));
    if (!suspect) return;
    suspect.threadsInRound = suspect.round === this.round ? suspect.threadsInRound + 1 : 1;
    suspect.round = this.round;
    if (suspect.threadsInRound === 1) {
      suspect.covered += waiting;
      suspect.present[Number(waiting > 0)] += span;
    } else if (suspect.threadsInRound === 2) suspect.doubled += waiting;
    if (waiting === 0) return;
    const tally = suspect.poses.get(pose) ?? { weight: 0, count: 0 };
    suspect.poses.set(pose, { weight: tally.weight + waiting, count: tally.count + 1 });
  }

  private suspectFor(lock: HiddenLock, pose: number): Suspect | null {
    const { site, call } = this.poses[pose];
    if (site === NONE) return null;
    const { frames } = this.sites[site];
    const shared = frames.find((frame) => lock.functions.has(functionKey(frame)));
    if (!shared && (lock.isLibrarys || (call.startsWith('futex') && purposeOf(frames) === 'idle')))
      return null;
    const frame = shared ?? frames[Math.max(ownFrame(frames), 0)];
    const key = lock.isLibrarys ? call : `${functionKey(frame)} ${call && `${call} ${frame.line}`}`;
    const suspect = lock.suspects.get(key) ?? new Suspect(!!shared);
    lock.suspects.set(key, suspect);
    return suspect;
  }
}

function likeliest({ suspects, seenNs, watched, isLibrarys }: HiddenLock): Suspect | undefined {
  const fits = ({ covered, doubled, present, isRelated }: Suspect): boolean => {
    // Only the library's own code can hold its lock, and several threads can be in there.
    if (isLibrarys) return covered > 0;
    const usual = present[0] / watched[0];
    const contrast = present[1] / watched[1] - usual;
    const standsOut =
      contrast >= LEAST_CONTRAST ||
      contrast >= Math.max(LEAST_CONTRAST / 2, LEAST_OF_ROOM * (1 - usual));
    return (
      covered >= LEAST_COVERAGE * seenNs &&
      doubled <= MOST_DOUBLED * covered &&
      (isRelated || standsOut)
    );
  };
  const score = ({ covered, doubled, isRelated }: Suspect): number =>
    isLibrarys ? covered : (covered - doubled) * (isRelated ? 1.5 : 1);
  return [...suspects.values()].filter(fits).sort((x, y) => score(y) - score(x))[0];
}
