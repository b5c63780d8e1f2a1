/** What a trace says when the program's locks were swapped, and about those that were not. */
import { plural } from '../../units';
import { declaredLock } from '../../trace/lock-file';
import type { Note } from '../../trace/tables';
import type { Definitions } from './definitions';
import type { Facts } from './facts';

const UNREACHED = 'another library stands in for them, or they were taken before libc had started';

/** By the kind that the preload library gives them: their plural, and why they stay. */
const KEPT: readonly [kind: string, many: string, reason: string][] = [
  ['shared mutex', 'shared mutexes', 'other processes could not reach the new lock'],
  ['shared rwlock', 'shared rwlocks', 'other processes could not reach the new lock'],
  ['robust mutex', 'robust mutexes', "only the kernel can tell of an owner's death"],
  ['priority mutex', 'priority mutexes', 'the priority protocols need the kernel'],
  ['spinlock', 'spinlocks', 'only mutexes and rwlocks are swapped'],
  ['mutex', 'mutexes', UNREACHED],
  ['rwlock', 'rwlocks', UNREACHED],
];

export function swapNotes(facts: Facts, { locks }: Definitions): Note[] {
  const { swappedLock } = facts;
  if (swappedLock === undefined) return [];
  const counts = new Map<string, number>();
  for (const { kind } of locks.values()) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const entry = declaredLock(facts, swappedLock);
  const readers =
    entry && !entry.readers
      ? ` In any rwlock it orders only the writers, and readers share a count beside it.`
      : '';
  const notes: Note[] = [
    {
      level: 'origin',
      label: `swapped for ${swappedLock}`,
      text: `${swappedLock} took the place of ${plural(counts.get(swappedLock) ?? 0, 'mutex or rwlock', 'mutexes and rwlocks')} of the program.${readers}`,
    },
  ];
  const kept = KEPT.flatMap(([kind, many, reason]) => {
    const count = counts.get(kind);
    return count ? [`${plural(count, kind, many)} (${reason})`] : [];
  });
  if (kept.length > 0) {
    const text = `These stayed glibc's: ${kept.join('; ')}.`;
    notes.push({ level: 'warning', label: 'not swapped', text });
  }
  if (counts.has('priority mutex') && entry?.mechanisms.includes('stacks')) {
    notes.push({
      level: 'warning',
      label: 'no delegation',
      text: `A priority mutex must be taken by the thread that the kernel sees, so ${swappedLock} delegated no critical section once the process had one.`,
    });
  }
  return notes;
}
