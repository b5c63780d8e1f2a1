/** The command New Lock, and the links on a lock's file that run, debug, explore and benchmark it. */
import { readFile } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import * as vscode from 'vscode';
import { LOCKS } from '../../core/catalog';
import { declarationLine, nameForFile } from '../../core/catalog/declaration';
import { UserError } from '../../core/errors';
import { chooseLock, isLockPath } from '../build/lock-file';
import { askWhere } from './ask-where';
import { exploreInEditor } from './exploring';
import { declaresLock, lockItems } from './lock-items';
import { LockProblems } from './lock-problems';
import { command } from './messages';
import { askForMachine } from './pick-machine';
import { pickSample } from './pick-sample';
import type { RecentTraces } from './recent-traces';
import { requireTrust, type Recorder } from './recorder';

const TEMPLATE = 'samples/own-lock/my-lock.c';
const RIVALS = ['pthread', 'mcs', 'shfl-spin'];

const LENSES = [
  ['$(play) Run', 'lockscope.runLock', 'Record a sample with this lock, and play it'],
  ['$(debug-alt) Debug', 'lockscope.debugLock', 'Record a sample, and step through this file'],
  ['$(search) Explore', 'lockscope.exploreLock', 'Search for a schedule that breaks this lock'],
  ['$(graph) Benchmark', 'lockscope.benchLock', `Measure it against ${RIVALS.join(', ')}`],
] as const;

/** A lock's file or name. From a key binding it may come with a sample. */
type Given = vscode.Uri | { lock?: string; sample?: string };

export function registerOwnLocks(recorder: Recorder, recent: RecentTraces): vscode.Disposable[] {
  const { root } = recorder.folders;
  const problems = new LockProblems(root);
  const isOwn = (document: vscode.TextDocument): boolean =>
    !document.fileName.startsWith(root + sep) && declaresLock(document);

  const lockCommand = (
    id: string,
    run: (lock: string, sample: string) => Thenable<unknown>,
  ): vscode.Disposable =>
    command(id, async (given: Given = {}) => {
      requireTrust();
      const wish = given instanceof vscode.Uri ? { lock: given.fsPath } : given;
      const lock = wish.lock ?? (await pickLock());
      if (lock === undefined) return;
      if (isLockPath(lock) && !(await compiles(lock, problems))) return;
      const usual = chooseLock(lock).entry.readers ? 'readers-writers' : 'counter';
      await run(lock, wish.sample ?? usual);
    });

  return [
    ...problems.register(isOwn),
    vscode.languages.registerCodeLensProvider(
      { language: 'c', scheme: 'file' },
      { provideCodeLenses: (document) => (isOwn(document) ? lensesOf(document) : []) },
    ),
    command('lockscope.newLock', (given?: vscode.Uri) => newLock(root, given)),
    lockCommand('lockscope.runLock', (lock, sample) =>
      vscode.commands.executeCommand('lockscope.runSample', { sample, lock }),
    ),
    lockCommand('lockscope.debugLock', async (lock, sample) => {
      const launch = await pickSample({ sample, lock });
      const configuration = { type: 'lockscope', request: 'launch', name: basename(lock) };
      if (launch) await vscode.debug.startDebugging(undefined, { ...configuration, ...launch });
    }),
    lockCommand('lockscope.exploreLock', (lock, sample) => {
      const output = recent.newPath(`${basename(lock, '.c')}-fault`);
      return exploreInEditor({ sample, lock, output }, recorder.folders);
    }),
    lockCommand('lockscope.benchLock', async (lock) => {
      const where = await askForMachine(`Benchmark ${basename(lock)}`);
      // The chart calls a lock by the path that it was given.
      const cwd = where?.cwd ?? dirname(lock);
      const own = isLockPath(lock) ? relative(cwd, lock) : lock;
      const options = { ...where, cwd, locks: [...new Set([own, ...RIVALS])], factors: false };
      if (where) await vscode.commands.executeCommand('lockscope.benchLocks', options);
    }),
  ];
}

function lensesOf(document: vscode.TextDocument): vscode.CodeLens[] {
  const lines = new Set([1, declarationLine(document.getText()) ?? 1]);
  return [...lines].flatMap((line) =>
    LENSES.map(
      ([title, id, tooltip]) =>
        new vscode.CodeLens(new vscode.Range(line - 1, 0, line - 1, 0), {
          title,
          command: id,
          tooltip,
          arguments: [document.uri],
        }),
    ),
  );
}

async function pickLock(): Promise<string | undefined> {
  const document = vscode.window.activeTextEditor?.document;
  if (document && declaresLock(document)) return document.fileName;
  const options = { placeHolder: 'Pick a lock' };
  return (await vscode.window.showQuickPick(lockItems(LOCKS, {}), options))?.label;
}

/** Saves the file first. */
async function compiles(path: string, problems: LockProblems): Promise<boolean> {
  const document = vscode.workspace.textDocuments.find(({ fileName }) => fileName === path);
  if (document?.isDirty && !(await document.save())) return false;
  if (await problems.check(path)) return true;
  await vscode.commands.executeCommand('workbench.actions.view.problems');
  throw new UserError(`${basename(path)} does not compile. The Problems panel has the errors.`);
}

async function newLock(root: string, given?: vscode.Uri): Promise<void> {
  const chosen = given ?? (await askWhere('New Lock', basename(TEMPLATE)));
  if (!chosen) return;
  const file = chosen.path.endsWith('.c') ? chosen : chosen.with({ path: `${chosen.path}.c` });
  // The dialogue has asked about the name that the user gave, and about no other.
  const exists = (): Thenable<boolean> => vscode.workspace.fs.stat(file).then(Boolean, () => false);
  if ((given || file !== chosen) && (await exists()))
    throw new UserError(`${file.fsPath} exists already.`);
  const fileName = basename(file.fsPath);
  const text = (await readFile(join(root, TEMPLATE), 'utf8'))
    .replace('"my-lock"', `"${nameForFile(fileName)}"`)
    .replaceAll(/my-lock(?=\.)/g, () => fileName.slice(0, -2));
  await vscode.workspace.fs.writeFile(file, Buffer.from(text));
  await vscode.window.showTextDocument(file, { preview: false });
}
