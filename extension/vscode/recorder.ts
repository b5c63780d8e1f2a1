/** Runs a recording with progress, a Cancel button and a Stop button. */
import { join } from 'node:path';
import * as vscode from 'vscode';
import { messageOf, UserError } from '../../core/errors';
import type { Recording, RecordingHost } from '../record/options';
import { LivePanel, wantsLiveView } from './live-panel';
import { command, offerCommand, withoutLinks } from './messages';
import { offerRecording, UnfinishedRecordings } from './unfinished-recordings';

const STOP = 'lockscope.stopRecording';
const SHOW_WHY = 'Stop and Show Why';

interface RunOptions {
  /** Looking for hangs and the live view take CPU, which a measurement cannot spare. */
  isWatched?: boolean;
  /** Where the trace will be. With it, a recording that outlives the window is offered later. */
  output?: string;
  /** Does what the Stop button does. */
  stop?: AbortSignal;
}

/** `adopt` names another process that writes the trace. */
type RecordWith = (host: RecordingHost, adopt: (pid: number) => void) => Promise<Recording>;

export class Recorder {
  private readonly output = vscode.window.createOutputChannel('Lockscope');
  private readonly stopButton = vscode.window.createStatusBarItem(
    'stop',
    vscode.StatusBarAlignment.Left,
  );
  private readonly stops = new Set<AbortController>();
  private readonly running = new Set<Promise<unknown>>();
  private readonly unfinished: UnfinishedRecordings;

  constructor(private readonly context: vscode.ExtensionContext) {
    this.unfinished = new UnfinishedRecordings(join(context.globalStorageUri.fsPath, 'unfinished'));
    this.stopButton.name = 'Lockscope recording';
    this.stopButton.text = '$(debug-stop) Stop recording';
    this.stopButton.tooltip = 'End the program, and show what has been recorded';
    this.stopButton.command = STOP;
    this.stopButton.backgroundColor = new vscode.ThemeColor('statusBarItem.warningBackground');
  }

  get folders(): Pick<RecordingHost, 'root' | 'cacheDir'> {
    const { extensionPath, globalStorageUri } = this.context;
    return { root: extensionPath, cacheDir: join(globalStorageUri.fsPath, 'build') };
  }

  register(): vscode.Disposable[] {
    return [
      this.output,
      this.stopButton,
      command(STOP, () => this.stopAll()),
      this.unfinished.watch(),
    ];
  }

  async finishAll(): Promise<void> {
    this.stopAll();
    await Promise.allSettled(this.running);
  }

  /** Gives `undefined` if the user cancels or the recording fails. It has said why by then. */
  async run(
    name: string,
    record: RecordWith,
    options: RunOptions = {},
  ): Promise<vscode.Uri | undefined> {
    const [cancel, stop] = [new AbortController(), new AbortController()];
    const title = `Recording ${name}`;
    let [isStuck, isDismissed] = [false, false];
    let entry: ReturnType<UnfinishedRecordings['add']> | undefined;
    const live =
      options.isWatched && wantsLiveView()
        ? new LivePanel(this.context.extensionUri, name, () => stop.abort())
        : undefined;
    options.stop?.addEventListener('abort', () => stop.abort());
    try {
      requireTrust();
      this.output.appendLine(`${title}…`);
      void this.track(() => this.stops.add(stop));
      if (options.output) entry = this.unfinished.add(options.output);
      const place = { location: vscode.ProgressLocation.Notification, cancellable: true };
      const recording = await vscode.window.withProgress(place, (progress, token) => {
        const report = (text: string, link = 'Stop and show'): void =>
          progress.report({ message: `${withoutLinks(text)} · [${link}](command:${STOP})` });
        report(title);
        // A hang may be hard to get again, so even Cancel keeps it.
        token.onCancellationRequested(() => {
          isDismissed = true;
          (isStuck ? stop : cancel).abort();
        });
        const onStuck = (finding: string): void => {
          isStuck = true;
          report(`${title}: stuck`, 'Show why');
          void this.offerPicture(name, finding, stop);
        };
        const running = record(
          {
            ...this.folders,
            cancel: cancel.signal,
            stop: stop.signal,
            onProgress: (text) =>
              report(text.startsWith('Recording ') ? text : `${title}: ${text}`),
            onOutput: (text) => this.output.append(text),
            onStuck: options.isWatched ? onStuck : undefined,
            live,
          },
          (pid) => entry?.adopt(pid),
        );
        this.running.add(running);
        return running.finally(() => this.running.delete(running));
      });
      const { exitStatus, warnings } = recording;
      const failed = exitStatus !== 0 && !stop.signal.aborted;
      for (const text of [
        ...(failed ? [`${name} ended with status ${exitStatus}.`] : []),
        ...warnings,
      ]) {
        void this.tell(vscode.window.showWarningMessage, text);
      }
      if (!isDismissed) return vscode.Uri.file(recording.output);
      void offerRecording(recording.output, 'The program was stuck.');
      return undefined;
    } catch (error) {
      if (cancel.signal.aborted) this.output.appendLine('Cancelled.');
      else if (error instanceof UserError && 'command' in error)
        void offerCommand(
          'The eBPF collector needs privilege. Allow it once, and try again:',
          String(error.command),
        );
      else void this.tell(vscode.window.showErrorMessage, messageOf(error));
      return undefined;
    } finally {
      live?.dispose();
      // Only a window that still answers can show the trace. Otherwise the next one offers it.
      this.track(() => this.stops.delete(stop)).then(
        () => entry?.remove(),
        () => undefined,
      );
    }
  }

  private stopAll(): void {
    for (const stop of this.stops) stop.abort();
  }

  private async offerPicture(name: string, finding: string, stop: AbortController): Promise<void> {
    const text = `${name} is stuck. ${finding}.`;
    this.output.appendLine(text);
    const choice = await vscode.window.showWarningMessage(
      withoutLinks(text),
      SHOW_WHY,
      'Keep Recording',
    );
    if (choice === SHOW_WHY) stop.abort();
  }

  /** A notification has room for one line. The rest, such as a compiler's words, opens below. */
  private async tell(
    show: (text: string, button: string) => Thenable<string | undefined>,
    text: string,
  ): Promise<void> {
    const [first, ...rest] = text.trim().split('\n');
    this.output.appendLine(text);
    if (rest.length > 0) this.output.show(true);
    if (await show(withoutLinks(first), 'Show Output')) this.output.show();
  }

  private track(change: () => unknown): Thenable<unknown> {
    change();
    if (this.stops.size > 0) this.stopButton.show();
    else this.stopButton.hide();
    return vscode.commands.executeCommand('setContext', 'lockscope.recording', this.stops.size > 0);
  }
}

export function requireTrust(): void {
  if (vscode.workspace.isTrusted) return;
  throw new UserError(
    'Lockscope compiles and runs nothing in Restricted Mode. Trust this workspace to record; traces open either way.',
  );
}
