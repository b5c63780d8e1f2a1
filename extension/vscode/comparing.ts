/** The commands Compare Locks, Compare Traces and Benchmark Locks. */
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { LOCKS, SAMPLES, type LockEntry } from '../../core/catalog';
import { UserError } from '../../core/errors';
import { nameOfLaunch, workloadOf, type Launch } from '../debug/launch';
import { RESULTS_SUFFIX } from '../host/results-file';
import type { TraceWorkers } from '../host/trace-worker';
import { bench, type BenchOptions } from '../bench/bench';
import { USUAL_FOR_BENCH, USUAL_FOR_SIMULATED_BENCH } from '../bench/plan';
import {
  compareLocks,
  compareTraces,
  USUAL_FOR_PROGRAMS,
  USUAL_FOR_SAMPLES,
} from '../compare/compare';
import type { CompareOptions, Measure } from '../compare/compare';
import { SWAPPABLE } from '../record/swap';
import { lockItems } from './lock-items';
import { command, withoutIcons } from './messages';
import { askForMachine } from './pick-machine';
import { pickCommand } from './pick-program';
import { pickSample } from './pick-sample';
import type { RecentTraces } from './recent-traces';
import { requireTrust, type Recorder } from './recorder';
import { showResults } from './results-editor';

const TITLE = 'Compare Locks';

interface Parts {
  memory: vscode.Memento;
  workers: TraceWorkers;
  recorder: Recorder;
  recent: RecentTraces;
}

export function registerComparing({
  memory,
  workers,
  recorder,
  recent,
}: Parts): vscode.Disposable[] {
  const measure: Measure = (trace) => {
    const { worker, release } = workers.lease(trace);
    return worker.call('measure').finally(release);
  };
  const newPath = (name: string): string => recent.newPath(name, RESULTS_SUFFIX);
  const show = async (uri: vscode.Uri | undefined): Promise<void> => {
    if (!uri) return;
    await recent.remember(uri);
    await showResults(uri);
  };
  return [
    command('lockscope.compareLocks', async (given: Launch & Partial<CompareOptions> = {}) => {
      requireTrust();
      const launch = given.sample || given.program ? given : await pickWorkload(memory);
      const locks = launch && (given.locks ?? (await pickLocksFor(launch)));
      if (!launch || !locks) return;
      const name = nameOfLaunch({ ...launch, lock: undefined });
      const options = { ...given, locks, output: given.output ?? newPath(name) };
      await show(
        await recorder.run(name, async (host) =>
          compareLocks(await workloadOf(launch), options, host, measure),
        ),
      );
    }),
    command('lockscope.compareTraces', async (_clicked?: vscode.Uri, selection?: vscode.Uri[]) => {
      const picked = selection ?? (await pickTraces(recent));
      if (!picked) return;
      const files = await oldestFirst(picked);
      if (files.length < 2) throw new UserError('Choose two or more traces.');
      const { output } = await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Notification, title: 'Comparing traces' },
        () => compareTraces(files, newPath('comparison'), measure),
      );
      await show(vscode.Uri.file(output));
    }),
    command('lockscope.benchLocks', async (given: Partial<BenchOptions> = {}) => {
      requireTrust();
      const title = 'Benchmark Locks';
      const where =
        (given.locks ?? given.samples ?? given.machine) ? given : await askForMachine(title);
      const usual = where?.machine ? USUAL_FOR_SIMULATED_BENCH : USUAL_FOR_BENCH;
      if (!where) return;
      const locks =
        given.locks ?? (given.samples ? undefined : await pickLocks(title, LOCKS, usual));
      if (!locks && !given.samples) return;
      const options = { ...where, ...given, locks, output: given.output ?? newPath('bench') };
      await show(await recorder.run('the benchmark', (host) => bench(options, host)));
    }),
  ];
}

async function pickWorkload(memory: vscode.Memento): Promise<Launch | undefined> {
  const samples = SAMPLES.filter(({ scripted, ownLock }) => !scripted && !ownLock);
  const items = [
    {
      label: '$(terminal) A program…',
      description: 'with its mutexes and rwlocks swapped',
      sample: undefined,
    },
    ...samples.map((sample) => ({ label: sample.name, description: sample.summary, sample })),
  ];
  const picked = await vscode.window.showQuickPick(items, {
    title: TITLE,
    placeHolder: 'What should run under each lock?',
  });
  if (!picked) return undefined;
  const { sample } = picked;
  return sample
    ? pickSample({ sample: sample.name, lock: sample.lock }, true)
    : pickCommand(memory);
}

function pickLocksFor({ sample }: Launch): Promise<string[] | undefined> {
  const entry = SAMPLES.find(({ name }) => name === sample);
  const usual = entry ? [...USUAL_FOR_SAMPLES, entry.lock] : USUAL_FOR_PROGRAMS;
  return pickLocks(TITLE, entry && !entry.needsLockCalls ? LOCKS : SWAPPABLE, usual);
}

async function pickLocks(
  title: string,
  locks: readonly LockEntry[],
  usual: readonly string[],
): Promise<string[] | undefined> {
  const items = lockItems(locks, { picked: usual });
  const picked = await vscode.window.showQuickPick(items, {
    title,
    placeHolder: 'Pick the locks',
    canPickMany: true,
  });
  return picked?.map(({ label }) => label);
}

async function pickTraces(recent: RecentTraces): Promise<vscode.Uri[] | undefined> {
  const title = 'Compare Traces';
  const browse = { label: '$(folder-opened) Other files…', uri: undefined };
  const items = recent
    .getChildren()
    .filter(({ fsPath }) => !fsPath.endsWith(RESULTS_SUFFIX))
    .map((uri, age) => ({ label: withoutIcons(basename(uri.fsPath)), uri, picked: age < 2 }));
  const options = { title, placeHolder: 'Pick two or more traces', canPickMany: true } as const;
  const picked = await vscode.window.showQuickPick([...items, browse], options);
  const more = picked?.includes(browse)
    ? await vscode.window.showOpenDialog({ title, canSelectMany: true })
    : [];
  return picked && more && [...picked.flatMap(({ uri }) => uri ?? []), ...more];
}

/** A comparison says what changed from its first trace, and a list has no order of the user's. */
async function oldestFirst(uris: vscode.Uri[]): Promise<string[]> {
  const dated = await Promise.all(
    uris.map(async (uri) => ({ uri, time: (await vscode.workspace.fs.stat(uri)).mtime })),
  );
  return dated.sort((x, y) => x.time - y.time).map(({ uri }) => uri.fsPath);
}
