/** Compiles a lock's file whenever it is opened or saved, and lists its errors as problems. */
import * as vscode from 'vscode';
import { diagnoseLock } from '../build/lock-diagnostics';

export class LockProblems {
  private readonly collection = vscode.languages.createDiagnosticCollection('lockscope-build');
  /** For each lock's file, the files in which its latest compilation found something. */
  private readonly marked = new Map<string, vscode.Uri[]>();
  private latest: Promise<unknown> = Promise.resolve();

  constructor(private readonly root: string) {}

  register(isLock: (document: vscode.TextDocument) => boolean): vscode.Disposable[] {
    const look = (document: vscode.TextDocument): void => {
      // Without a compiler there is nothing to say until the user runs the lock.
      if (vscode.workspace.isTrusted && isLock(document))
        this.check(document.fileName).catch(() => undefined);
      else this.clear(document.fileName);
    };
    const lookAtAll = (): void => vscode.workspace.textDocuments.forEach(look);
    lookAtAll();
    return [
      this.collection,
      vscode.workspace.onDidOpenTextDocument(look),
      vscode.workspace.onDidSaveTextDocument((document) =>
        document.fileName.endsWith('.h') ? lookAtAll() : look(document),
      ),
      vscode.workspace.onDidGrantWorkspaceTrust(lookAtAll),
      vscode.workspace.onDidDeleteFiles(({ files }) =>
        files.forEach(({ fsPath }) => this.clear(fsPath)),
      ),
    ];
  }

  /** Whether the file compiles. One compilation runs at a time, so the latest one's result stays. */
  check(path: string): Promise<boolean> {
    const checked = this.latest.then(() => this.compile(path));
    this.latest = checked.catch(() => undefined);
    return checked;
  }

  private async compile(path: string): Promise<boolean> {
    const found = await diagnoseLock(path, this.root);
    this.clear(path);
    const entries = found.map(({ path: file, line, column, severity, message }) => {
      const { Error, Warning } = vscode.DiagnosticSeverity;
      const at = new vscode.Position(line - 1, Math.max(column - 1, 0));
      const range = new vscode.Range(at, at);
      const diagnostic = new vscode.Diagnostic(
        range,
        message,
        severity === 'error' ? Error : Warning,
      );
      diagnostic.source = 'Lockscope';
      return [vscode.Uri.file(file), [diagnostic]] as [vscode.Uri, vscode.Diagnostic[]];
    });
    this.collection.set(entries);
    this.marked.set(
      path,
      entries.map(([uri]) => uri),
    );
    return found.every(({ severity }) => severity !== 'error');
  }

  private clear(path: string): void {
    for (const uri of this.marked.get(path) ?? []) this.collection.delete(uri);
    this.marked.delete(path);
  }
}
