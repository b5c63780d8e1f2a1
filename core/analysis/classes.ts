/** Folds locks into classes: an array's, those made at one place, or those taken at one line. */
import { indexed } from '../trace/derived';
import { isLockscopes, isRuntime, lineKey, ownFrame } from '../trace/frames';
import { isWaitsOnly } from '../trace/lock-index';
import { describeLocation } from '../trace/names';
import type { Pose } from '../trace/samples';
import { NONE } from '../trace/schema';
import { isUnnamed, userFrame, type LockInfo, type SourceLocation } from '../trace/tables';
import type { Trace } from '../trace/trace';
import { isSpinning, purposeOf } from './futex-purpose';
import { lineOfSite } from './source-lines';

export interface LockClass {
  name: string;
  /** Without a symbol: how the source calls it, where that says more than its kind. */
  variable?: string;
  kind: string;
  /** How many locks it has. */
  size: number;
  /** Where its first lock was made, taken or waited for. */
  site: SourceLocation | null;
  waitsOnly: boolean;
  /** Only samples tell of it. */
  sampled: boolean;
}

export interface Classes {
  list: LockClass[];
  ofLock: Int32Array;
  /** The class that a thread in this pose waits for, or `NONE`. */
  ofPose: Int32Array;
}

/** A futex whose stack says nothing must be seen so often to pass for a mutex. */
const LEAST_SIGHTINGS = 4;

const PLAIN_NAME = /^(m_|_)?(\w{1,2}|mtx|mutex|(rw)?lock|sem)_?$/i;

export const classesOf = indexed('classes', (trace): Classes => {
  const list: LockClass[] = [];
  return { list, ofLock: foldLocks(trace, list), ofPose: foldPoses(trace, list) };
});

export function hasSampledLocks(trace: Trace): boolean {
  return foldPoses(trace, []).some((lockClass) => lockClass !== NONE);
}

/** Sets of numbers that are joined when they share a key. */
class Families {
  private readonly parents: Int32Array;
  private readonly byKey = new Map<number | string, number>();

  constructor(size: number) {
    this.parents = Int32Array.from({ length: size }, (_, member) => member);
  }

  /** The smallest member of its set. */
  first(member: number): number {
    const { parents } = this;
    while (parents[member] !== member) member = parents[member] = parents[parents[member]];
    return member;
  }

  join(member: number, key: number | string): void {
    const known = this.byKey.get(key);
    if (known === undefined) return void this.byKey.set(key, member);
    const [x, y] = [this.first(known), this.first(member)];
    this.parents[Math.max(x, y)] = Math.min(x, y);
  }
}

/** `shards+128`, `fork3` and `mutex in f (a.c:7) #2` have the stems `shards`, `fork` and none. */
function stemOf({ name, kind }: Pick<LockInfo, 'name' | 'kind'>): string {
  if (name === kind || name.startsWith(`${kind} in `) || name.startsWith(`${kind} #`)) return '';
  return /\b0x[0-9a-f]+/.test(name) ? '' : name.replace(/(\+\d+|[ _-]?\[?\d+\]?)?( #\d+)?$/, '');
}

function foldLocks(trace: Trace, list: LockClass[]): Int32Array {
  const { locks, sites } = trace;
  const lines = lineOfSite(trace);
  const families = new Families(locks.length);
  const stemIds = new Map<string, number>();
  const stems = Int32Array.from(locks, (lock) => {
    const stem = `${lock.kind} ${stemOf(lock)}`;
    if (!stemIds.has(stem)) stemIds.set(stem, stemIds.size);
    return stemIds.get(stem) ?? 0;
  });
  const joinAt = (lock: number, site: number): void =>
    families.join(lock, stems[lock] * sites.length + lines[site]);

  const { firstSite, moreSites } = trace.census;
  const eachMeeting = (visit: (lock: number, site: number) => void): void => {
    if (stemIds.size === locks.length) return;
    firstSite.forEach((site, lock) => site !== NONE && visit(lock, site));
    for (const [lock, more] of moreSites) for (const site of more) visit(lock, site);
  };
  const takenAt = new Uint8Array(sites.length);
  eachMeeting((_, site) => (takenAt[lines[site]] = 1));
  // Where the place that made a lock is known, it counts, and not the lines that take it.
  const isMade = (lock: number): boolean =>
    locks[lock].site !== NONE && !takenAt[lines[locks[lock].site]];
  eachMeeting((lock, site) => isMade(lock) || joinAt(lock, site));
  locks.forEach(({ site, name }, lock) => {
    if (site !== NONE) joinAt(lock, site);
    // Each process has its own copy of a global lock.
    if (name.includes(' #') ? stemOf(locks[lock]) : stemIds.size < 4096 && stemOf(locks[lock]))
      families.join(lock, name.replace(/ #\d+$/, ''));
  });

  const ofLock = new Int32Array(locks.length);
  const firsts: LockInfo[] = [];
  locks.forEach((info, lock) => {
    const first = families.first(lock);
    if (first < lock) return void list[(ofLock[lock] = ofLock[first])].size++;
    const { name, kind, site } = info;
    const location = site === NONE ? null : userFrame(sites[site]);
    const waitsOnly = isWaitsOnly(trace, lock);
    const spelled = site === NONE || stemOf(info) ? undefined : sites[site].variable;
    const variable = spelled && !PLAIN_NAME.test(spelled) ? spelled : undefined;
    ofLock[lock] =
      list.push({ name, variable, kind, size: 1, site: location, waitsOnly, sampled: false }) - 1;
    firsts.push(info);
  });
  const differs = new Uint8Array(list.length);
  locks.forEach(({ name }, lock) => {
    if (!differs[ofLock[lock]] && !name.startsWith(`${firsts[ofLock[lock]].name} #`))
      differs[ofLock[lock]] = Number(name !== firsts[ofLock[lock]].name);
  });
  list.forEach((lockClass, index) => (lockClass.name = className(lockClass, differs[index] === 1)));
  return ofLock;
}

/** `isMixed` says that its locks have several names. */
function className({ name, variable, kind, site }: LockClass, isMixed: boolean): string {
  const stem = stemOf({ name, kind });
  if (stem) return isMixed ? `${stem}[]` : sourceName(name);
  if (site && variable) return `${variable} (${describeLocation({ ...site, function: '' })})`;
  return site ? `${kind} in ${describeLocation(site)}` : name;
}

/** The symbols that compilers make up, as their programs' authors know them. */
function sourceName(symbol: string): string {
  return symbol
    .replace(/^\.gomp_critical_user_(\w+).*/, 'critical section $1')
    .replace(/^default_lock$/, 'the unnamed critical section');
}

/** Waits for locks that no event tells of. They are of one class if they share a futex or a line. */
function foldPoses({ samples, sites }: Trace, list: LockClass[]): Int32Array {
  const poses = samples?.poses ?? [];
  const ofPose = new Int32Array(poses.length).fill(NONE);
  const sightings = new Map<string, number>();
  for (const pose of samples?.pose ?? []) {
    const word = poses[pose]?.word;
    const step = word?.isLock === 'maybe' ? 1 : -LEAST_SIGHTINGS;
    if (word) sightings.set(word.id, (sightings.get(word.id) ?? 0) + step);
  }
  const isForLock = ({ site, call, word }: Pose): boolean => {
    const { frames } = sites[site];
    if (call === '') return isSpinning(frames);
    const standIn = frames.findLastIndex(isLockscopes);
    // The waits inside Lockscope's stand-ins have events. A runtime may build its locks on those.
    if (standIn >= 0)
      return (
        frames[standIn].function.startsWith('pthread_cond') &&
        purposeOf(frames.slice(standIn)) === 'lock'
      );
    if (word?.isLock === 'yes') return true;
    const purpose = call.startsWith('futex') ? purposeOf(frames) : 'idle';
    if (purpose !== 'unknown') return purpose === 'lock';
    return !!word && (sightings.get(word.id) ?? 0) >= LEAST_SIGHTINGS;
  };
  const waits = [...poses.keys()].filter(
    (pose) => poses[pose].site !== NONE && isForLock(poses[pose]),
  );

  const families = new Families(poses.length);
  const placeOf = (pose: number): SourceLocation => waitingFrame(sites[poses[pose].site].frames);
  const nameOf = (pose: number): string =>
    sourceName(poses[pose].word?.name ?? '').replace(/\+\d+$/, '');
  const named = new Map(waits.filter(nameOf).map((pose) => [lineKey(placeOf(pose)), nameOf(pose)]));
  const nameFor = (pose: number): string =>
    libraryLock(sites[poses[pose].site].frames) ??
    (nameOf(pose) || (named.get(lineKey(placeOf(pose))) ?? ''));
  for (const pose of waits) {
    families.join(pose, nameFor(pose) || lineKey(placeOf(pose)));
    const { word } = poses[pose];
    if (word && !nameFor(pose)) families.join(pose, word.id);
  }
  for (const pose of waits) {
    const first = families.first(pose);
    if (first < pose) {
      ofPose[pose] = ofPose[first];
      continue;
    }
    const { frames } = sites[poses[pose].site];
    const entry = libraryEntry(frames);
    const name = nameFor(pose) || `lock in ${entry?.function ?? describeLocation(placeOf(pose))}`;
    const kind = entry ? 'library lock' : 'lock';
    ofPose[pose] =
      list.push({ name, kind, size: 1, site: placeOf(pose), waitsOnly: true, sampled: true }) - 1;
  }
  return ofPose;
}

/** Each thread may use another arena, and only the first has a symbol. */
function libraryLock(frames: readonly SourceLocation[]): string | undefined {
  const inner = frames.slice(0, Math.max(ownFrame(frames), 0));
  const isAllocation = inner.some(({ function: name }) =>
    /^(__libc_|_int_)?(malloc|calloc|realloc|c?free|(posix_)?memalign)$/.test(name),
  );
  return isAllocation ? "malloc's arena lock" : undefined;
}

/** The program's frame that wants the lock, outside any lock function of its own. */
export function waitingFrame(frames: readonly SourceLocation[]): SourceLocation {
  const outside = frames.filter((frame) => purposeOf([frame]) !== 'lock');
  return outside[ownFrame(outside)] ?? frames[frames.length - 1];
}

/** Where the lock is a library's own: the function of the library that the program called. */
export function libraryEntry(frames: readonly SourceLocation[]): SourceLocation | undefined {
  const entry = frames[ownFrame(frames) - 1] as SourceLocation | undefined;
  const isInside = entry && isRuntime(entry) && /\/libc[.-]/.test(entry.module ?? '');
  return isInside && !isUnnamed(entry) && !/lock$|^syscall$|^pthread_/.test(entry.function)
    ? entry
    : undefined;
}
