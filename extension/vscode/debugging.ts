/** Connects VS Code's debugger to a trace's worker, and keeps it and the viewer at one position. */
import { resolve } from 'node:path';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import { UserError } from '../../core/errors';
import type { Place } from '../../core/protocol';
import { checkLaunch, type Launch } from '../debug/launch';
import { PLACE_EVENT, SEEK_REQUEST } from '../debug/target';
import type { Lease, TraceWorkers } from '../host/trace-worker';
import { command, showFailure } from './messages';
import { sourceRoots } from './sources';
import type { TraceEditor } from './trace-editor';
import type { ViewerPanel } from './viewer-panel';

const TYPE = 'lockscope';
/** The debugger follows a playhead once that has rested this long. */
const FOLLOW_MS = 150;

type Configuration = vscode.DebugConfiguration & Launch;

export interface DebugServices {
  root: string;
  editor: TraceEditor;
  workers: TraceWorkers;
  record(launch: Launch): Promise<vscode.Uri | undefined>;
}

export function registerDebugging(services: DebugServices): vscode.Disposable[] {
  const { root, editor, workers } = services;
  return [
    command('lockscope.debugTrace', async (uri?: vscode.Uri) => {
      const configuration = configurationFor(editor, uri ?? editor.current?.document.uri);
      await vscode.debug.startDebugging(undefined, configuration);
    }),
    vscode.debug.registerDebugConfigurationProvider(TYPE, {
      // F5 without a launch.json.
      resolveDebugConfiguration: (_folder, configuration) =>
        configuration.type
          ? configuration
          : { ...configuration, ...configurationFor(editor, editor.current?.document.uri) },
      resolveDebugConfigurationWithSubstitutedVariables: (folder, configuration) =>
        prepare(services, folder, configuration).catch((error: unknown) => void showFailure(error)),
    }),
    vscode.debug.registerDebugAdapterDescriptorFactory(TYPE, {
      async createDebugAdapterDescriptor(session) {
        const { trace = '', sourceMap } = session.configuration as Configuration;
        const uri = vscode.Uri.file(trace);
        const lease = workers.lease(uri.fsPath);
        const { port1, port2 } = new MessageChannel();
        await lease.worker
          .debug(port2, sourceRoots(root, uri, sourceMap))
          .catch((error: unknown) => {
            lease.release();
            throw error;
          });
        return new vscode.DebugAdapterInlineImplementation(
          new Bridge(session, port1, lease, editor, uri),
        );
      },
    }),
  ];
}

function configurationFor(editor: TraceEditor, uri: vscode.Uri | undefined): Configuration {
  if (!uri)
    throw new UserError('Open a trace first, or add a Lockscope configuration to launch.json.');
  const position = editor.viewerOf(uri)?.place?.position;
  return {
    type: TYPE,
    request: 'launch',
    name: 'Lock trace',
    trace: uri.fsPath,
    stopOnEntry: true,
    position,
  };
}

/** Records if need be, and shows the viewer. From here on the configuration names a trace. */
async function prepare(
  services: DebugServices,
  folder: vscode.WorkspaceFolder | undefined,
  configuration: Configuration,
): Promise<Configuration | undefined> {
  checkLaunch(configuration);
  const cwd = resolve(folder?.uri.fsPath ?? '', configuration.cwd ?? '');
  const uri = configuration.trace
    ? vscode.Uri.file(resolve(cwd, configuration.trace))
    : await services.record({ ...configuration, cwd });
  if (!uri) return undefined;
  if (configuration.noDebug) {
    await services.editor.show(uri, { autoplay: configuration.sample !== undefined });
    return undefined;
  }
  await makeRoomForSource(services.editor, uri);
  return {
    internalConsoleOptions: 'neverOpen',
    ...configuration,
    trace: uri.fsPath,
    sample: undefined,
    program: undefined,
  };
}

/** The debugger opens source files in the active group, where they would cover the viewer. */
async function makeRoomForSource(editor: TraceEditor, uri: vscode.Uri): Promise<void> {
  const { commands, window, ViewColumn } = vscode;
  if (window.tabGroups.all.length === 1) {
    await commands.executeCommand('workbench.action.newGroupLeft');
    await commands.executeCommand('vscode.setEditorLayout', {
      orientation: 0,
      groups: [{ size: 0.4 }, { size: 0.6 }],
    });
  }
  await editor.show(uri, { column: ViewColumn.Two });
  await commands.executeCommand('workbench.action.lockEditorGroup');
}

/** Passes messages between VS Code and the adapter in the worker. */
class Bridge implements vscode.DebugAdapter {
  private readonly sent = new vscode.EventEmitter<vscode.DebugProtocolMessage>();
  readonly onDidSendMessage = this.sent.event;
  private readonly subscriptions: vscode.Disposable[];
  /** Where the debugger has lately been. The viewer reports these back, which is no move. */
  private echoes: number[] = [];
  private following?: NodeJS.Timeout;
  /** The viewer that has moved the debugger, and should keep the focus. */
  private leader?: ViewerPanel;

  constructor(
    private readonly session: vscode.DebugSession,
    private readonly port: MessagePort,
    private readonly lease: Lease,
    editor: TraceEditor,
    uri: vscode.Uri,
  ) {
    port.on('message', (message: DebugProtocol.Event) => {
      if (message.event === PLACE_EVENT) this.stopped(message.body as Place, editor.viewerOf(uri));
      this.sent.fire(message);
    });
    this.subscriptions = [
      this.sent,
      editor.onDidMove(({ viewer, place }) => {
        if (viewer.document.worker === lease.worker) this.follow(viewer, place);
      }),
    ];
  }

  handleMessage(message: vscode.DebugProtocolMessage): void {
    this.port.postMessage(message);
  }

  dispose(): void {
    clearTimeout(this.following);
    vscode.Disposable.from(...this.subscriptions).dispose();
    this.port.close();
    this.lease.release();
  }

  private stopped(place: Place, viewer: ViewerPanel | undefined): void {
    clearTimeout(this.following);
    this.echoes = [...this.echoes.slice(-16), place.position];
    if (this.leader) this.leader = undefined;
    else viewer?.seek(place);
  }

  private follow(viewer: ViewerPanel, place: Place): void {
    clearTimeout(this.following);
    const echo = this.echoes.indexOf(place.position);
    if (echo >= 0) this.echoes = this.echoes.slice(echo);
    if (echo >= 0 || this.echoes.length === 0) return;
    this.following = setTimeout(() => {
      this.leader = viewer;
      this.echoes = [];
      this.session.customRequest(SEEK_REQUEST, place).then(undefined, showFailure);
    }, FOLLOW_MS);
  }
}
