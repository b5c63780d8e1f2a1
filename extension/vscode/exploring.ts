/** Explores a lock with progress and a Cancel button. A fault opens in the debugger. */
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { explore, type ExploreOptions } from '../explore/explore';
import { summaryOf } from '../explore/summary';
import type { RecordingHost } from '../record/options';
import { withoutLinks } from './messages';

let channel: vscode.OutputChannel | undefined;

export async function exploreInEditor(
  options: ExploreOptions,
  folders: Pick<RecordingHost, 'root' | 'cacheDir'>,
): Promise<void> {
  const cancel = new AbortController();
  const title = withoutLinks(`Exploring ${basename(options.lock ?? options.sample)}`);
  const place = { location: vscode.ProgressLocation.Notification, title, cancellable: true };
  const exploration = await vscode.window.withProgress(place, (progress, token) => {
    token.onCancellationRequested(() => cancel.abort());
    const onProgress = (message: string): void => progress.report({ message });
    return explore(options, { ...folders, cancel: cancel.signal, onProgress }).catch(
      (error: unknown) => {
        if (!cancel.signal.aborted) throw error;
      },
    );
  });
  if (!exploration) return;

  const summary = summaryOf(exploration);
  const log = (channel ??= vscode.window.createOutputChannel('Lockscope Explore'));
  log.replace(`${summary.join('\n')}\n`);
  if (exploration.found) {
    await vscode.commands.executeCommand('lockscope.debugTrace', vscode.Uri.file(options.output));
    return;
  }
  void vscode.window
    .showInformationMessage(withoutLinks(summary[0]), 'What Was Covered')
    .then((choice) => choice && log.show());
}
