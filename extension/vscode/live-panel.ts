/** The tab that shows a program while it is recorded. It opens with the first figures. */
import * as vscode from 'vscode';
import type { LiveRequest, LiveView } from '../../core/protocol';
import { viewerPage } from '../host/viewer-page';

const [SECTION, SETTING] = ['lockscope.record', 'live'];

export function wantsLiveView(): boolean {
  return vscode.workspace.getConfiguration(SECTION).get(SETTING, true);
}

export class LivePanel {
  private readonly closed = new AbortController();
  /** Closing the tab ends the analysis, and gives its CPU back. The recording goes on. */
  readonly off = this.closed.signal;
  private panel?: vscode.WebviewPanel;
  private latest?: LiveView;

  constructor(
    private readonly root: vscode.Uri,
    private readonly name: string,
    private readonly stop: () => void,
  ) {}

  show(view: LiveView): void {
    if (this.off.aborted) return;
    this.latest = view;
    void (this.panel ??= this.open()).webview.postMessage(view);
  }

  dispose(): void {
    this.closed.abort();
    this.panel?.dispose();
  }

  private open(): vscode.WebviewPanel {
    const dist = vscode.Uri.joinPath(this.root, 'dist');
    const title = `Live: ${this.name}`;
    const panel = vscode.window.createWebviewPanel(
      'lockscope-live',
      title,
      { viewColumn: vscode.ViewColumn.Active, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [dist] },
    );
    const { webview } = panel;
    const [script, style] = ['live.js', 'live.css'].map((name) =>
      webview.asWebviewUri(vscode.Uri.joinPath(dist, name)).toString(),
    );
    const origin = webview.cspSource;
    webview.html = viewerPage({ title, script, style, origin, connects: false, autoplay: false });
    webview.onDidReceiveMessage(({ type }: LiveRequest) => {
      if (type === 'ready') void webview.postMessage(this.latest);
      else if (type === 'stop') this.stop();
      else this.dispose();
    });
    panel.onDidDispose(() => this.closed.abort());
    return panel;
  }
}
