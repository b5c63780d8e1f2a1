/** The traces that were recorded or opened here, as a view in the side bar. */
import { existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as vscode from 'vscode';
import { formatBytes } from '../../core/units';

const KEY = 'recentTraces';
const REMEMBERED = 30;

export class RecentTraces implements vscode.TreeDataProvider<vscode.Uri> {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly folder: string;

  constructor(private readonly context: vscode.ExtensionContext) {
    this.folder = join(context.globalStorageUri.fsPath, 'traces');
  }

  /** A path for a new recording. It stays until the user deletes it. */
  newPath(name: string): string {
    mkdirSync(this.folder, { recursive: true });
    const stem = join(this.folder, name.replace(/[^\p{L}\p{N}._-]+/gu, '_').slice(0, 60));
    for (let number = 1; ; number++) {
      const path = `${stem}${number === 1 ? '' : `-${number}`}.locktrace`;
      if (!existsSync(path)) return path;
    }
  }

  async remember({ fsPath }: vscode.Uri): Promise<void> {
    if (!this.opened().includes(fsPath)) await this.store([fsPath, ...this.opened()]);
  }

  /** Deletes one of Lockscope's own recordings. Any other file only leaves the list. */
  async remove(uri: vscode.Uri): Promise<void> {
    if (dirname(uri.fsPath) === this.folder) {
      const question = `Delete the recording ${basename(uri.fsPath)} for good?`;
      if (!(await vscode.window.showWarningMessage(question, { modal: true }, 'Delete'))) return;
      await vscode.workspace.fs.delete(uri);
    }
    await this.store(this.opened().filter((path) => path !== uri.fsPath));
  }

  getChildren(): vscode.Uri[] {
    const names = existsSync(this.folder) ? readdirSync(this.folder) : [];
    const recorded = names
      .filter((name) => /^[^.].*\.locktrace$/.test(name))
      .map((name) => join(this.folder, name));
    return [...new Set([...this.opened(), ...recorded])]
      .filter((path) => existsSync(path))
      .map((path) => vscode.Uri.file(path));
  }

  getTreeItem(uri: vscode.Uri): vscode.TreeItem {
    const status = statSync(uri.fsPath, { throwIfNoEntry: false });
    const when = status?.mtime.toLocaleString(vscode.env.language, {
      dateStyle: 'short',
      timeStyle: 'short',
    });
    return {
      label: basename(uri.fsPath, '.locktrace'),
      description: status && `${formatBytes(status.size)} · ${when}`,
      tooltip: uri.fsPath,
      iconPath: new vscode.ThemeIcon('pulse'),
      contextValue: 'trace',
      command: { title: 'Open', command: 'lockscope.openTrace', arguments: [uri] },
    };
  }

  private opened(): string[] {
    return this.context.globalState.get<string[]>(KEY, []);
  }

  private async store(paths: string[]): Promise<void> {
    await this.context.globalState.update(KEY, paths.slice(0, REMEMBERED));
    this.changed.fire();
  }
}
