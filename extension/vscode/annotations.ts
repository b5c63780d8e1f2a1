import * as vscode from 'vscode';
import { SourceFiles } from '../host/source-files';
import type { TraceWorker } from '../host/trace-worker';
import { HeatMarks } from './heat-marks';
import { command } from './messages';
import { Problems } from './problems';
import { sourceRoots } from './sources';
import type { TraceEditor } from './trace-editor';

/**
 * Marks the source with what the trace that was last in front says. The marks outlast its viewer,
 * because that is when the user turns to the code.
 */
export function registerAnnotations(root: string, editor: TraceEditor): vscode.Disposable[] {
  const heat = new HeatMarks();
  const problems = new Problems();
  let marked: TraceWorker | undefined;
  const clear = (): void => {
    marked = undefined;
    heat.clear();
    problems.clear();
  };
  const isOn = (): boolean =>
    vscode.workspace.getConfiguration('lockscope').get('annotateSource', true);

  return [
    ...heat.register(),
    ...problems.register(),
    command('lockscope.clearAnnotations', clear),
    vscode.workspace.onDidChangeConfiguration(() => isOn() || clear()),
    editor.onDidShow(async ({ uri, worker }) => {
      if (worker === marked || !isOn()) return;
      marked = worker;
      // If the trace does not load, its viewer says why.
      const annotations = await worker.call('annotations').catch(() => undefined);
      if (!annotations || worker !== marked) return;
      const sources = new SourceFiles(sourceRoots(root, uri));
      heat.show(uri, annotations.lines, sources);
      problems.show(uri, annotations.findings, sources);
    }),
  ];
}
