/** The commands that write the trace in front to another file. */
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { UserError } from '../../core/errors';
import { EXPORT_FORMATS, type ExportFormat } from '../host/export-formats';
import { copyOver } from '../host/replace-file';
import type { TraceWorkers } from '../host/trace-worker';
import { askWhere } from './ask-where';
import { command, withoutLinks } from './messages';
import type { TraceEditor } from './trace-editor';

export function registerSaving(editor: TraceEditor, workers: TraceWorkers): vscode.Disposable[] {
  const inFront = (): vscode.Uri => {
    if (!editor.current) throw new UserError('Open a trace first.');
    return editor.current.document.uri;
  };
  return [
    command('lockscope.saveTraceAs', async (trace: vscode.Uri = inFront()) => {
      const copy = await askWhere('Save Trace As', basename(trace.fsPath));
      if (!copy || copy.toString() === trace.toString()) return;
      // VS Code's own copy would give a file that it replaces the mode of the trace.
      if (copy.scheme === 'file' && trace.scheme === 'file') copyOver(trace.fsPath, copy.fsPath);
      else await vscode.workspace.fs.copy(trace, copy, { overwrite: true });
    }),
    command('lockscope.exportTrace', (trace: vscode.Uri = inFront()) =>
      exportTrace(editor.fileOf(trace), workers),
    ),
  ];
}

async function exportTrace(trace: vscode.Uri, workers: TraceWorkers): Promise<void> {
  const items = Object.entries(EXPORT_FORMATS).map(([label, { summary }]) => ({
    label: label as ExportFormat,
    description: summary,
  }));
  const format = (
    await vscode.window.showQuickPick(items, {
      title: 'Export Trace',
      placeHolder: 'Pick a format',
    })
  )?.label;
  if (!format) return;
  const stem = basename(trace.fsPath).replace(/\.[^.]*$/, '');
  const output = await askWhere('Export Trace', `${stem}.${EXPORT_FORMATS[format].extension}`);
  if (!output) return;
  const lease = workers.lease(trace.fsPath);
  const { worker } = lease;
  const title = `Exporting ${withoutLinks(basename(output.fsPath))}`;
  const options = { location: vscode.ProgressLocation.Notification, title, cancellable: true };
  await vscode.window.withProgress(options, (progress, token) => {
    let shown = 0;
    const show = (path: string, share: number): void => {
      if (path !== output.fsPath) return;
      progress.report({ increment: 100 * (share - shown) });
      shown = share;
    };
    worker.on('exported', show);
    token.onCancellationRequested(() => worker.call('cancelExport', output.fsPath));
    return worker.call('exportTo', output.fsPath, format).finally(() => {
      worker.off('exported', show);
      lease.release();
    });
  });
}
