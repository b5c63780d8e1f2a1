/** Runs a program's recording in a terminal. cli/editor-terminal.ts is what runs there. */
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import * as vscode from 'vscode';
import { UserError } from '../../core/errors';
import { nameOfLaunch, type Launch } from '../debug/launch';
import type { TerminalOrder, TerminalReport } from '../debug/terminal-messages';
import type { Recording, RecordingHost } from '../record/options';
import { needLinux } from '../record/recording';

/** Where terminals do not work, VS Code may never say so. */
const PATIENCE_MS = 30_000;

export class ProgramTerminal {
  /** Those whose program has ended. They show its output until the next one starts. */
  private finished: vscode.Terminal[] = [];

  constructor(private readonly context: vscode.ExtensionContext) {}

  /** Gives `undefined`, and has run nothing, if no terminal starts. */
  async record(
    launch: Launch & { output: string },
    host: RecordingHost,
    adopt: (pid: number) => void,
  ): Promise<Recording | undefined> {
    needLinux();
    for (const old of this.finished.splice(0)) old.dispose();
    const started = await this.start(nameOfLaunch(launch), host.cancel);
    if (!started) return undefined;
    const { terminal, socket } = started;
    void terminal.processId.then((pid) => pid && adopt(pid));
    try {
      return await converse(socket, launch, host);
    } finally {
      this.finished.push(terminal);
    }
  }

  private async start(
    name: string,
    cancel?: AbortSignal,
  ): Promise<{ terminal: vscode.Terminal; socket: Socket } | undefined> {
    // Only its owner can enter the folder.
    const folder = mkdtempSync(join(tmpdir(), 'lockscope-'));
    const address = join(folder, 'socket');
    const server = createServer().listen(address);
    const terminal = vscode.window.createTerminal({
      name: `Lockscope: ${name}`,
      iconPath: new vscode.ThemeIcon('pulse'),
      shellPath: process.execPath,
      shellArgs: [this.context.asAbsolutePath('dist/terminal.js'), address],
      env: { ELECTRON_RUN_AS_NODE: '1' },
      isTransient: true,
    });
    const givenUp = new AbortController();
    const giveUp = (): void => givenUp.abort();
    const patience = setTimeout(giveUp, PATIENCE_MS);
    const closing = vscode.window.onDidCloseTerminal((closed) => closed === terminal && giveUp());
    cancel?.addEventListener('abort', giveUp);
    terminal.show(true);
    try {
      const [socket] = (await once(server, 'connection', { signal: givenUp.signal })) as [Socket];
      return { terminal, socket };
    } catch {
      terminal.dispose();
      cancel?.throwIfAborted();
      return undefined;
    } finally {
      clearTimeout(patience);
      closing.dispose();
      server.close();
      rmSync(folder, { recursive: true, force: true });
    }
  }
}

function converse(
  socket: Socket,
  launch: Launch & { output: string },
  host: RecordingHost,
): Promise<Recording> {
  const order = (message: TerminalOrder): void => void socket.write(`${JSON.stringify(message)}\n`);
  return new Promise((resolve, reject) => {
    socket
      .on('error', () => undefined)
      .on('close', () => reject(new UserError('The recording was killed in its terminal.')));
    createInterface({ input: socket })
      .on('error', () => undefined)
      .on('line', (line) => {
        const report = JSON.parse(line) as TerminalReport;
        if (report.type === 'done') resolve(report.recording);
        else if (report.type === 'failed') reject(failureOf(report));
        else if (report.type === 'live') host.live?.show(report.view);
        else (report.type === 'stuck' ? host.onStuck : host.onProgress)?.(report.text);
      });
    const folders = { root: host.root, cacheDir: host.cacheDir };
    order({ type: 'record', launch, folders, live: host.live !== undefined });
    host.live?.off?.addEventListener('abort', () => order({ type: 'live-off' }));
    for (const type of ['stop', 'cancel'] as const) {
      if (host[type]?.aborted) order({ type });
      host[type]?.addEventListener('abort', () => order({ type }));
    }
  });
}

function failureOf({ text, command, cancelled }: TerminalReport & { type: 'failed' }): Error {
  if (cancelled) return new UserError('The recording was ended before the program had started.');
  return Object.assign(new UserError(text), command === undefined ? {} : { command });
}
