/** Locks as the items of a quick pick, under a heading for each family. */
import * as vscode from 'vscode';
import type { LockEntry } from '../../core/catalog';
import { familyTitle } from '../../core/catalog/wording';

/** `locks` are in the catalogue's order. The one named `first` goes on top, where Enter picks it. */
export function lockItems(
  locks: readonly LockEntry[],
  { first, picked = [] }: { first?: string; picked?: readonly string[] },
): vscode.QuickPickItem[] {
  const titleOf = (lock: LockEntry): string =>
    lock.name === first ? 'The usual' : familyTitle(lock);
  const listed = locks.toSorted((x, y) => Number(y.name === first) - Number(x.name === first));
  return listed.flatMap((lock, i) => [
    ...(i > 0 && titleOf(listed[i - 1]) === titleOf(lock)
      ? []
      : [{ label: titleOf(lock), kind: vscode.QuickPickItemKind.Separator }]),
    { label: lock.name, description: lock.summary, picked: picked.includes(lock.name) },
  ]);
}
