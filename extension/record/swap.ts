/** Checks a wish to swap a program's locks, and turns it into the recorder's arguments. */
import { LOCKS, type LockEntry } from '../../core/catalog';
import { UserError } from '../../core/errors';
import { chooseLock, type ChosenLock } from '../build/lock-file';
import type { ProgramOptions } from './options';

/** What a program has anyway. */
export const OWN_LOCK = 'pthread';

export const SWAPPABLE: readonly LockEntry[] = LOCKS.filter((lock) => !lock.functionPointer);

const UNSAFE_SETTINGS: readonly [RegExp, string][] = [
  [/^moveTls=0+$/, "a delegated critical section would use the combiner's errno and malloc cache"],
  [/^delayRelease=0*1$/, 'a release that is put off can deadlock a correct program'],
];

type Wish = Pick<ProgramOptions, 'lock' | 'cwd' | 'settings' | 'contendedOnly' | 'flightRecorder'>;

/** `undefined` if the program keeps its locks. */
export function swapOf(wish: Wish): { chosen: ChosenLock; args: string[] } | undefined {
  const { settings = [] } = wish;
  const chosen = chooseLock(wish.lock ?? OWN_LOCK, wish.cwd, SWAPPABLE);
  const { name: lock, functionPointer } = chosen.entry;
  if (functionPointer) {
    throw new UserError(
      `${lock} cannot replace a mutex: it takes each critical section as a function pointer, and a program only calls lock and unlock. The TCLocks (tc-spin, tc-block, tc-rw) delegate behind those calls.`,
    );
  }
  if (wish.lock === undefined && settings.length > 0) {
    throw new UserError(`The setting ${settings[0]} is for a swapped lock, and none is named.`);
  }
  if (lock === OWN_LOCK && !chosen.file) return undefined;
  if (wish.contendedOnly || wish.flightRecorder) {
    const part = wish.contendedOnly
      ? 'only contended critical sections'
      : 'only the end of the run';
    throw new UserError(
      `A swapped lock is replayed from its first event on, so its trace cannot keep ${part}. Limit the time or the size instead.`,
    );
  }
  for (const [pattern, reason] of UNSAFE_SETTINGS) {
    const setting = settings.find((text) => pattern.test(text));
    if (setting) throw new UserError(`A program cannot run with ${setting}: ${reason}.`);
  }
  return { chosen, args: [`--lock=${lock}`, ...settings.map((setting) => `--set=${setting}`)] };
}
