import * as vscode from 'vscode';
import { messageOf } from '../../core/errors';

/** Notifications turn `[text](command:…)` into a link, and names from a trace must stay text. */
export function withoutLinks(text: string): string {
  return text.replaceAll('](', ']\u200b(');
}

/** Labels turn `$(name)` into an icon. */
export function withoutIcons(text: string): string {
  return text.replaceAll('$(', '$\u200b(');
}

export function showFailure(error: unknown): void {
  void vscode.window.showErrorMessage(withoutLinks(messageOf(error)));
}

/** Registers a command whose failure is shown in its own words. */
export function command<Args extends unknown[]>(
  id: string,
  run: (...args: Args) => unknown,
): vscode.Disposable {
  return vscode.commands.registerCommand(id, async (...args: Args) => {
    try {
      return await run(...args);
    } catch (error) {
      showFailure(error);
      return undefined;
    }
  });
}

/** Shows a command for the user to run. It is typed into a terminal at most, and never entered. */
export async function offerCommand(reason: string, line: string): Promise<void> {
  const [copy, type] = ['Copy', 'Type into a Terminal'];
  const choice = await vscode.window.showWarningMessage(
    withoutLinks(`${reason} ${line}`),
    copy,
    type,
  );
  if (choice === copy) await vscode.env.clipboard.writeText(line);
  if (choice !== type) return;
  const terminal = vscode.window.createTerminal('Lockscope');
  terminal.sendText(line, false);
  terminal.show();
}
