/** The walkthrough, and the manual that the VSIX carries. */
import { readdirSync } from 'node:fs';
import * as vscode from 'vscode';
import { command } from './messages';

export function registerManual({
  extension,
  extensionUri,
}: vscode.ExtensionContext): vscode.Disposable[] {
  return [
    command('lockscope.getStarted', () =>
      vscode.commands.executeCommand('workbench.action.openWalkthrough', `${extension.id}#start`),
    ),
    command('lockscope.openManual', (page?: unknown) => {
      const isPage = typeof page === 'string' && /^[\w-]+$/.test(page);
      // Packaging puts the README's name in lower case.
      const readme = readdirSync(extensionUri.fsPath).find((name) => /^readme\.md$/i.test(name));
      const file = vscode.Uri.joinPath(extensionUri, isPage ? `docs/${page}.md` : `${readme}`);
      return vscode.commands.executeCommand('markdown.showPreview', file);
    }),
  ];
}
