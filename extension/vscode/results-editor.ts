/** Shows a saved comparison or sweep, and opens the trace behind a bar. */
import * as vscode from 'vscode';
import type { OpenRunMessage, Results } from '../../core/protocol';
import { loadResults } from '../host/results-file';
import { viewerPage } from '../host/viewer-page';
import { showFailure } from './messages';
import type { TraceEditor } from './trace-editor';

/** Types that begin with `lockscope.` get the commands that are for traces. */
const VIEW_TYPE = 'lockscope-results';

interface ResultsDocument extends vscode.CustomDocument {
  results: Results;
}

export async function showResults(uri: vscode.Uri): Promise<void> {
  await vscode.commands.executeCommand('vscode.openWith', uri, VIEW_TYPE, { preview: false });
}

export function registerResultsEditor(root: vscode.Uri, traces: TraceEditor): vscode.Disposable {
  const dist = vscode.Uri.joinPath(root, 'dist');
  const provider: vscode.CustomReadonlyEditorProvider<ResultsDocument> = {
    openCustomDocument: (uri) => ({
      uri,
      results: loadResults(uri.fsPath),
      dispose: () => undefined,
    }),
    resolveCustomEditor({ results }, { webview }) {
      const asset = (name: string): string =>
        webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString();
      webview.options = { enableScripts: true, localResourceRoots: [dist] };
      webview.onDidReceiveMessage(({ run }: OpenRunMessage) => {
        const trace = results.kind === 'comparison' ? results.runs.at(run)?.trace : undefined;
        if (trace) traces.show(vscode.Uri.file(trace)).catch(showFailure);
      });
      webview.html = viewerPage({
        title: results.title,
        script: asset('results.js'),
        style: asset('results.css'),
        origin: webview.cspSource,
        connects: false,
        autoplay: false,
        data: results,
      });
    },
  };
  return vscode.window.registerCustomEditorProvider(VIEW_TYPE, provider, {
    webviewOptions: { retainContextWhenHidden: true },
  });
}
