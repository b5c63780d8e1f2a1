/** The traces that one debug session goes through, as it is launched and restarted. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import * as vscode from 'vscode';
import { isLockPath } from '../build/lock-file';
import { findProgram } from '../build/tools';
import { isSameLaunch, type Launch } from '../debug/launch';
import type { Run, Signals } from '../debug/relay';
import type { TraceWorkers } from '../host/trace-worker';
import type { DebugLayout } from './debug-layout';
import { sourceRoots } from './sources';
import type { TraceEditor } from './trace-editor';
import { offerRecording } from './unfinished-recordings';

export interface DebugServices {
  root: string;
  editor: TraceEditor;
  workers: TraceWorkers;
  memory: vscode.Memento;
  record(launch: Launch, stop?: AbortSignal): Promise<vscode.Uri | undefined>;
}

export class Runs {
  private latest?: { launch: Launch; file: vscode.Uri };

  constructor(
    private readonly services: DebugServices,
    private readonly layout: DebugLayout,
  ) {}

  get file(): vscode.Uri | undefined {
    return this.latest?.file;
  }

  /** Records if need be, and shows the viewer. */
  async prepare(launch: Launch, isRestart: boolean, signals: Signals): Promise<Run | undefined> {
    const file = launch.trace
      ? vscode.Uri.file(resolve(launch.cwd ?? '', launch.trace))
      : (this.recordingOf(launch) ??
        (await this.services.record(launch, AbortSignal.any([signals.ended, signals.paused]))));
    if (!file) return undefined;
    if (signals.ended.aborted) {
      void offerRecording(file.fsPath, 'The launch was stopped.');
      return undefined;
    }
    if (launch.noDebug) {
      await this.services.editor.show(file, { autoplay: launch.sample !== undefined });
      return undefined;
    }
    this.latest = { launch, file };
    await this.layout.arrange(file);
    return this.run(isRestart ? { position: undefined } : {});
  }

  /** The latest trace as its file is now. */
  run(changes: Launch): Run | undefined {
    if (!this.latest) return undefined;
    const { launch, file } = this.latest;
    return {
      lease: this.services.workers.lease(file.fsPath),
      roots: sourceRoots(this.services.root, file, launch.sourceMap),
      launch: { ...launch, ...changes, trace: file.fsPath, sample: undefined, program: undefined },
    };
  }

  /** A restart keeps the trace, unless the launch, its program or its lock's file has changed. */
  private recordingOf(launch: Launch): vscode.Uri | undefined {
    if (!this.latest || !isSameLaunch(launch, this.latest.launch)) return undefined;
    const changedAt = (path?: string): number =>
      (path && statSync(path, { throwIfNoEntry: false })?.mtimeMs) || 0;
    const program = launch.program && findProgram(launch.program, undefined, launch.cwd);
    const { file } = this.latest;
    const lock =
      launch.lock && isLockPath(launch.lock) ? resolve(launch.cwd ?? '', launch.lock) : undefined;
    return changedAt(file.fsPath) > Math.max(changedAt(program), changedAt(lock))
      ? file
      : undefined;
  }
}
