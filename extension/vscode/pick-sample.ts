import { existsSync } from 'node:fs';
import * as vscode from 'vscode';
import { LOCKS, SAMPLES } from '../../core/catalog';
import type { Launch } from '../debug/launch';
import { lockItems } from './lock-items';
import { askForHypervisor, askForMachine } from './pick-machine';

/** Asks for whatever `given` leaves open. One that names its lock runs on the machine that it names. */
export async function pickSample(
  given: Launch,
  offersMachine = given.lock === undefined,
): Promise<Launch | undefined> {
  const name = given.sample ?? (await askForSample());
  const sample = SAMPLES.find((entry) => entry.name === name);
  if (sample?.clocked) return pickClock({ ...given, sample: sample.name }, offersMachine);
  // The recording explains a name that is unknown.
  if (!sample || sample.scripted || (sample.ownLock && !sample.guest))
    return name === undefined ? undefined : { ...given, sample: name };
  const lock = sample.ownLock
    ? sample.lock
    : (given.lock ?? (await askForLock(sample.name, sample.lock)));
  if (lock === undefined) return undefined;

  const settings = vscode.workspace.getConfiguration('lockscope.sample');
  const usual = sample.guest ? undefined : settings.get<string>('hypervisor');
  const hypervisor = given.hypervisor ?? usual ?? (await askForHypervisor(sample.name));
  if (hypervisor === undefined) return undefined;
  const isOpen = offersMachine && hypervisor === 'none' && !sample.guest && !sample.needsRealClocks;
  const where =
    isOpen && given.machine === undefined ? await askForMachine(`Run ${sample.name}`) : {};
  if (!where) return undefined;
  const isSimulated = (given.machine ?? where.machine) !== undefined;
  const setting = (key: string): number | undefined =>
    settings.get<number | null>(key) ?? undefined;
  // With one socket a NUMA policy has nothing to do, and there would be nothing to see.
  const needsNone = sample.guest || existsSync('/sys/devices/system/node/node1');
  const sockets = setting('sockets') ?? (needsNone ? 0 : 2);
  return {
    threads: setting('threads'),
    ops: setting('ops'),
    sockets: isSimulated ? undefined : sockets || undefined,
    ...where,
    ...given,
    sample: name,
    lock,
    hypervisor,
  };
}

async function askForSample(): Promise<string | undefined> {
  const items = SAMPLES.map(({ name, summary, scripted }) => ({
    label: name,
    description: scripted ? 'scripted' : undefined,
    detail: summary,
  }));
  const options = { title: 'Run Sample', placeHolder: 'Pick a sample', matchOnDetail: true };
  return (await vscode.window.showQuickPick(items, options))?.label;
}

async function pickClock(given: Launch, offersMachine: boolean): Promise<Launch | undefined> {
  const title = `Run ${given.sample}`;
  const clocks = [
    { label: 'ordo', description: "each core's own clock, with an uncertainty window" },
    { label: 'atomic', description: 'one shared counter' },
  ];
  if (given.settings?.clock !== undefined) return given;
  const clock = await vscode.window.showQuickPick(clocks, { title, placeHolder: 'Pick a clock' });
  const where =
    clock && (offersMachine && given.machine === undefined ? await askForMachine(title) : {});
  return where && { ...where, ...given, settings: { ...given.settings, clock: clock.label } };
}

async function askForLock(sample: string, usual: string): Promise<string | undefined> {
  const items = lockItems(LOCKS, { first: usual });
  const options = { title: `Run ${sample}`, placeHolder: 'Pick a lock' };
  return (await vscode.window.showQuickPick(items, options))?.label;
}

export const samplesView: vscode.TreeDataProvider<Launch> = {
  getChildren: () => SAMPLES.map(({ name }) => ({ sample: name })),
  getTreeItem(launch) {
    const summary = SAMPLES.find(({ name }) => name === launch.sample)?.summary;
    return {
      label: launch.sample,
      description: summary,
      tooltip: summary,
      iconPath: new vscode.ThemeIcon('play'),
      command: { title: 'Run', command: 'lockscope.runSample', arguments: [launch] },
    };
  },
};
