import { basename, dirname } from 'node:path';
import * as vscode from 'vscode';
import type { Lease, TraceWorker, TraceWorkers } from '../host/trace-worker';

/** A file may be written in many steps. It is loaded again once it has been quiet this long. */
const SETTLE_MS = 500;

/** An open trace file, which follows the file when that is recorded anew. */
export class TraceDocument implements vscode.CustomDocument {
  private readonly reloaded = new vscode.EventEmitter<void>();
  readonly onDidReload = this.reloaded.event;
  private readonly watcher: vscode.FileSystemWatcher;
  private lease: Lease;
  private settling?: NodeJS.Timeout;

  constructor(
    readonly uri: vscode.Uri,
    private readonly workers: TraceWorkers,
  ) {
    this.lease = workers.lease(uri.fsPath);
    const pattern = new vscode.RelativePattern(vscode.Uri.file(dirname(uri.fsPath)), '*');
    this.watcher = vscode.workspace.createFileSystemWatcher(pattern, false, false, true);
    const changed = (file: vscode.Uri): void => {
      if (basename(file.fsPath) !== basename(uri.fsPath)) return;
      clearTimeout(this.settling);
      this.settling = setTimeout(() => this.reload(), SETTLE_MS);
    };
    this.watcher.onDidChange(changed);
    this.watcher.onDidCreate(changed);
  }

  get worker(): TraceWorker {
    return this.lease.worker;
  }

  dispose(): void {
    clearTimeout(this.settling);
    this.watcher.dispose();
    this.reloaded.dispose();
    this.lease.release();
  }

  private reload(): void {
    const old = this.lease;
    this.lease = this.workers.lease(this.uri.fsPath);
    old.release();
    if (this.lease.worker !== old.worker) this.reloaded.fire();
  }
}
