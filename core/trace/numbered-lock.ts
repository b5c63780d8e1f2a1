/** One line of a program may make half a million locks, whose names differ only in a number. */
import type { LockInfo } from './tables';

export class NumberedLock implements LockInfo {
  /** Its name is the stem, and from the second lock with that stem on its ordinal too. */
  stem = '';
  ordinal = 1;
  kind = 'unknown';
  site = -1;
  address?: number = undefined;
  settings?: LockInfo['settings'] = undefined;

  constructor(readonly key: number | string) {}

  get id(): string {
    return String(this.key);
  }

  get name(): string {
    return this.ordinal > 1 ? `${this.stem} #${this.ordinal}` : this.stem;
  }

  toJSON(): LockInfo {
    return plainLock(this);
  }
}

export function plainLock({ id, name, kind, site, address, settings }: LockInfo): LockInfo {
  return { id, name, kind, site, address, settings };
}

/** Five numbers for each lock: its key, ordinal, site and address, and its entry in `shared`. */
export interface PackedLocks {
  numbers: Float64Array;
  shared: Pick<NumberedLock, 'key' | 'stem' | 'kind' | 'settings'>[];
}

export function packLocks(locks: readonly LockInfo[]): PackedLocks {
  const packed: PackedLocks = { numbers: new Float64Array(5 * locks.length), shared: [] };
  const entries = new Map<string, number>();
  locks.forEach((lock, i) => {
    const { kind, site, address = NaN, settings } = lock;
    const { key, stem, ordinal } =
      lock instanceof NumberedLock ? lock : { key: lock.id, stem: lock.name, ordinal: 1 };
    let entry = entries.get(stem) ?? -1;
    const same = packed.shared[entry] as PackedLocks['shared'][0] | undefined;
    if (typeof key === 'string' || same?.kind !== kind || same.settings !== settings)
      entries.set(stem, (entry = packed.shared.push({ key, stem, kind, settings }) - 1));
    packed.numbers.set([typeof key === 'string' ? NaN : key, ordinal, site, address, entry], 5 * i);
  });
  return packed;
}

export function unpackLocks({ numbers, shared }: PackedLocks): LockInfo[] {
  return Array.from({ length: numbers.length / 5 }, (_, i) => {
    const { key, stem, kind, settings } = shared[numbers[5 * i + 4]];
    const lock = new NumberedLock(Number.isNaN(numbers[5 * i]) ? key : numbers[5 * i] | 0);
    lock.stem = stem;
    lock.ordinal = numbers[5 * i + 1] | 0;
    lock.kind = kind;
    lock.site = numbers[5 * i + 2] | 0;
    if (!Number.isNaN(numbers[5 * i + 3])) lock.address = numbers[5 * i + 3];
    lock.settings = settings;
    return lock;
  });
}
