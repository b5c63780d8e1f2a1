import { resolve } from 'node:path';
import * as vscode from 'vscode';
import type { Place } from '../../core/protocol';
import { nameOfLaunch, recordLaunch, type Launch } from '../debug/launch';
import { holdsResults } from '../host/results-file';
import { TraceWorkers } from '../host/trace-worker';
import { registerAnnotations } from './annotations';
import { registerComparing } from './comparing';
import type { DebugServices } from './debug-runs';
import { registerDebugging } from './debugging';
import { asLockscopeLaunch } from './foreign-launch';
import { registerLessons } from './lessons';
import { registerMachineCommands } from './machine-commands';
import { registerManual } from './manual';
import { command } from './messages';
import { registerOwnLocks } from './own-locks';
import { pickGuest } from './pick-machine';
import { pickProgram } from './pick-program';
import { pickSample, samplesView } from './pick-sample';
import { ProgramTerminal } from './program-terminal';
import { RecentTraces } from './recent-traces';
import { Recorder, requireTrust } from './recorder';
import { registerResultsEditor, showResults } from './results-editor';
import { registerSaving } from './saving';
import { TraceEditor } from './trace-editor';

let recordings: Recorder | undefined;

/** VS Code waits a few seconds for this, in which the recordings under way complete their traces. */
export async function deactivate(): Promise<void> {
  await recordings?.finishAll();
}

export function activate(context: vscode.ExtensionContext): void {
  const root = context.extensionPath;
  const workers = new TraceWorkers(
    context.asAbsolutePath('dist/worker.js'),
    () => vscode.workspace.isTrusted,
  );
  const editor = new TraceEditor(context.extensionUri, workers);
  const recent = new RecentTraces(context);
  const recorder = new Recorder(context);
  const terminal = new ProgramTerminal(context);
  recordings = recorder;

  const record: DebugServices['record'] = (launch, stop) => {
    const name = nameOfLaunch(launch);
    const output = resolve(launch.cwd ?? '', launch.output ?? recent.newPath(name));
    const inTerminal = launch.program !== undefined && launch.console !== 'internalConsole';
    return recorder.run(
      name,
      async (host, adopt) =>
        (inTerminal && (await terminal.record({ ...launch, output }, host, adopt))) ||
        recordLaunch(launch, () => output, host),
      { isWatched: true, output, stop },
    );
  };
  const recordAndShow = async (launch: Launch | undefined): Promise<void> => {
    const uri = launch && (await record(launch));
    if (uri) await editor.show(uri, { autoplay: launch.sample !== undefined });
  };

  context.subscriptions.push(
    ...editor.register(),
    ...recorder.register(),
    ...registerMachineCommands(recorder, recent, editor),
    ...registerOwnLocks(recorder, recent),
    ...registerSaving(editor, workers),
    ...registerComparing({ memory: context.workspaceState, workers, recorder, recent }),
    registerResultsEditor(context.extensionUri, editor),
    ...registerLessons(context, recorder),
    ...registerManual(context),
    ...registerAnnotations(root, editor),
    ...registerDebugging({ root, editor, workers, record, memory: context.workspaceState }),
    vscode.window.registerTreeDataProvider('lockscope.samples', samplesView),
    vscode.window.registerTreeDataProvider('lockscope.traces', recent),
    editor.onDidShow(({ uri }) => recent.remember(uri)),

    command('lockscope.runSample', async (given: Launch = {}) => {
      requireTrust();
      await recordAndShow(await pickSample(given));
    }),
    command('lockscope.runInGuest', async (given: Launch = {}) => {
      requireTrust();
      const sample = await pickSample({ ...given, hypervisor: 'none' }, false);
      const guest = sample && (await pickGuest(given, context.globalState));
      await recordAndShow(guest && { ...sample, ...guest });
    }),
    command('lockscope.recordProgram', async (given: Launch = {}) => {
      requireTrust();
      const picked = given.program ? given : await pickProgram(context.workspaceState);
      if (!picked || !('configuration' in picked)) return recordAndShow(picked);
      // This way VS Code fills in the variables and runs the build task.
      await vscode.debug.startDebugging(picked.folder, asLockscopeLaunch(picked.configuration), {
        noDebug: true,
      });
    }),
    command('lockscope.openTrace', async (given?: vscode.Uri, place?: Place) => {
      const uri = given ?? (await vscode.window.showOpenDialog({ title: 'Open Trace' }))?.[0];
      // From the Explorer's menu the second argument is the selection.
      const moment =
        place && 'position' in place ? { place, column: vscode.ViewColumn.Beside } : {};
      if (uri) await (holdsResults(uri.fsPath) ? showResults(uri) : editor.show(uri, moment));
    }),
    command('lockscope.removeTrace', (uri: vscode.Uri) => recent.remove(uri)),
  );
}
