/** Locks as the items of a quick pick, under a heading for each family, and the lock files that are open. */
import * as vscode from 'vscode';
import type { LockEntry } from '../../core/catalog';
import { declarationLine } from '../../core/catalog/declaration';
import { familyTitle } from '../../core/catalog/wording';

/** `locks` are in the catalogue's order. The one named `first` goes on top, where Enter picks it. */
export function lockItems(
  locks: readonly LockEntry[],
  { first, picked = [] }: { first?: string; picked?: readonly string[] },
): vscode.QuickPickItem[] {
  const titleOf = (lock: LockEntry): string =>
    lock.name === first ? 'The usual' : familyTitle(lock);
  const listed = locks.toSorted((x, y) => Number(y.name === first) - Number(x.name === first));
  const ours = listed.flatMap((lock, i) => [
    ...(i > 0 && titleOf(listed[i - 1]) === titleOf(lock)
      ? []
      : [{ label: titleOf(lock), kind: vscode.QuickPickItemKind.Separator }]),
    { label: lock.name, description: lock.summary, picked: picked.includes(lock.name) },
  ]);
  const files = vscode.workspace.textDocuments.filter(declaresLock);
  return [
    ...ours,
    ...(files.length > 0 ? [{ label: 'Your own', kind: vscode.QuickPickItemKind.Separator }] : []),
    ...files.map(({ fileName }) => ({ label: fileName })),
  ];
}

/** Whether the document is a lock's C file. */
export function declaresLock(document: vscode.TextDocument): boolean {
  if (document.uri.scheme !== 'file' || !document.fileName.endsWith('.c')) return false;
  const text = document.getText();
  return text.includes('ls_algorithm') && declarationLine(text) !== undefined;
}
