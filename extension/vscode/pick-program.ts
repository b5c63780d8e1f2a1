/** The dialogue of "Record Program": what to run, and then how. */
import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { messageOf, UserError } from '../../core/errors';
import type { Launch } from '../debug/launch';
import { builtPrograms } from '../host/built-programs';
import { OWN_LOCK, SWAPPABLE } from '../record/swap';
import { lockItems } from './lock-items';
import { joinWords, splitAssignments, splitWords } from './command-line';
import { withoutIcons } from './messages';

const LAST = 'lastProgram';
const MOST_BUILT = 6;

/** The configuration of another debugger. VS Code has yet to fill in its variables. */
export interface Configured {
  folder: vscode.WorkspaceFolder;
  configuration: vscode.DebugConfiguration;
}

interface Choice<Result> extends vscode.QuickPickItem {
  choose(): Thenable<Result | undefined> | Result;
}

export function pickProgram(memory: vscode.Memento): Promise<Launch | Configured | undefined> {
  return pick(memory, configuredPrograms(), (launch) => [...changesTo(launch), ...ways(launch)]);
}

/** For a comparison, which chooses the locks itself and keeps every event. */
export async function pickCommand(memory: vscode.Memento): Promise<Launch | undefined> {
  const picked = await pick(memory, [], changesTo);
  if (!picked || 'configuration' in picked) return undefined;
  return { ...picked, contendedOnly: false, flightRecorder: undefined };
}

type Changes = (launch: Launch) => Choice<Launch>[];

async function pick(
  memory: vscode.Memento,
  configurations: Configured[],
  changes: Changes,
): Promise<Launch | Configured | undefined> {
  const last = memory.get<Launch>(LAST);
  const cwd = vscode.workspace.workspaceFolders?.[0].uri.fsPath ?? homedir();
  const choices: Choice<Launch | Configured>[] = [
    ...(last
      ? [
          {
            label: `$(history) ${withoutIcons(commandOf(last))}`,
            description: 'again',
            choose: () => last,
          },
        ]
      : []),
    ...configurations.map((configured) => ({
      label: `$(debug-alt) ${withoutIcons(configured.configuration.name)}`,
      description: 'launch configuration',
      choose: () => configured,
    })),
    ...(await builtInWorkspace()),
    {
      label: '$(folder-opened) Choose a program…',
      async choose() {
        const options = { title: 'Program to record', defaultUri: vscode.Uri.file(cwd) };
        const program = (await vscode.window.showOpenDialog(options))?.[0].fsPath;
        return program ? { program, cwd } : undefined;
      },
    },
    {
      label: '$(terminal) Type a command line…',
      choose: () =>
        ask('The command, after any variables: THREADS=4 ./server --port 8080', '', (line) => {
          const { env, rest } = splitAssignments(splitWords(line));
          if (rest.length === 0) throw new UserError('Name a program.');
          return { program: rest[0], args: rest.slice(1), env, cwd };
        }),
    },
  ];
  const options = { title: 'Record Program', placeHolder: 'What should run?' };
  const picked = await (await vscode.window.showQuickPick(choices, options))?.choose();
  if (!picked || 'configuration' in picked) return picked;
  const launch = await review(picked, changes);
  if (launch) await memory.update(LAST, launch);
  return launch;
}

async function builtInWorkspace(): Promise<Choice<Launch>[]> {
  const lists = (vscode.workspace.workspaceFolders ?? []).map(async ({ uri: { fsPath: cwd } }) =>
    (await builtPrograms(cwd)).slice(0, MOST_BUILT).map((program) => ({
      label: `$(file-binary) ${withoutIcons(vscode.workspace.asRelativePath(program))}`,
      description: 'in the workspace',
      choose: () => ({ program, cwd }),
    })),
  );
  return (await Promise.all(lists)).flat();
}

function configuredPrograms(): Configured[] {
  return (vscode.workspace.workspaceFolders ?? []).flatMap((folder) =>
    vscode.workspace
      .getConfiguration('launch', folder)
      .get<vscode.DebugConfiguration[]>('configurations', [])
      .filter(({ request, program }) => request === 'launch' && typeof program === 'string')
      .map((configuration) => ({ folder, configuration })),
  );
}

function commandOf({ program = '', args = [] }: Launch): string {
  return joinWords([program, ...args]);
}

async function review(start: Launch, changes: Changes): Promise<Launch | undefined> {
  for (let launch = start; ;) {
    const record = {
      label: '$(record) Record',
      description: withoutIcons(commandOf(launch)),
      choose: () => ({}),
    };
    const options = { title: 'Record Program', placeHolder: 'Record, or change something first' };
    const picked = await vscode.window.showQuickPick([record, ...changes(launch)], options);
    if (!picked || picked === record) return picked && launch;
    launch = { ...launch, ...(await picked.choose()) };
  }
}

function changesTo(launch: Launch): Choice<Launch>[] {
  const args = joinWords(launch.args ?? []);
  const env = joinWords(
    Object.entries(launch.env ?? {}).map(([name, value]) => `${name}=${value ?? ''}`),
  );
  const { cwd = '', timeout } = launch;
  return [
    {
      label: '$(symbol-parameter) Arguments',
      description: withoutIcons(args) || 'none',
      choose: () => ask('Arguments', args, (line) => ({ args: splitWords(line) })),
    },
    {
      label: '$(symbol-variable) Environment',
      description: withoutIcons(env) || 'as inherited',
      choose: () =>
        ask('Variables to add: NAME=value OTHER=value', env, (line) => {
          const { env: added, rest } = splitAssignments(splitWords(line));
          if (rest.length > 0) throw new UserError(`${rest[0]} is not NAME=value.`);
          return { env: added };
        }),
    },
    {
      label: '$(folder) Folder',
      description: withoutIcons(cwd),
      async choose() {
        const options = {
          canSelectFiles: false,
          canSelectFolders: true,
          defaultUri: vscode.Uri.file(cwd),
        };
        return { cwd: (await vscode.window.showOpenDialog(options))?.[0].fsPath ?? cwd };
      },
    },
    {
      label: '$(watch) Time limit',
      description: timeout ? `${timeout} s` : 'none',
      choose: () =>
        ask('Seconds until the program is ended, or nothing', `${timeout ?? ''}`, (text) => ({
          timeout: seconds(text),
        })),
    },
  ];
}

/** How it is recorded. */
function ways(launch: Launch): Choice<Launch>[] {
  const { contendedOnly, flightRecorder } = launch;
  return [
    {
      label: '$(arrow-swap) Lock',
      description: launch.lock ? `swapped for ${launch.lock}` : "the program's own",
      choose: () => askForSwap(launch),
    },
    {
      label: '$(filter) Events',
      description: contendedOnly ? 'contended critical sections only' : 'all',
      choose: () => ({ contendedOnly: !contendedOnly }),
    },
    {
      label: '$(circuit-board) Kernel',
      description: launch.ebpf
        ? "also futexes and the kernel's locks, through eBPF"
        : 'context switches only',
      choose: () => ({ ebpf: !launch.ebpf }),
    },
    {
      label: '$(history) Keep',
      description: flightRecorder ? `the last ${flightRecorder} s` : 'the whole run',
      choose: () =>
        ask('Seconds to keep, or nothing for the whole run', `${flightRecorder ?? ''}`, (text) => ({
          flightRecorder: seconds(text),
        })),
    },
  ];
}

async function askForSwap(launch: Launch): Promise<Launch> {
  const locks = SWAPPABLE.map((lock) =>
    lock.name === OWN_LOCK ? { ...lock, summary: "the program's own" } : lock,
  );
  const items = lockItems(locks, { first: OWN_LOCK });
  const options = { title: 'Record Program', placeHolder: 'What if its mutexes were this lock?' };
  const lock = (await vscode.window.showQuickPick(items, options))?.label ?? launch.lock;
  return { lock: lock === OWN_LOCK ? undefined : lock };
}

function seconds(text: string): number | undefined {
  if (text.trim() === '') return undefined;
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new UserError('That is no number of seconds.');
}

/** Accepts only what `read` can read. */
async function ask(
  prompt: string,
  value: string,
  read: (text: string) => Launch,
): Promise<Launch | undefined> {
  const validateInput = (text: string): string | undefined => {
    try {
      read(text);
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  };
  const text = await vscode.window.showInputBox({
    title: 'Record Program',
    prompt,
    value,
    validateInput,
    ignoreFocusOut: true,
  });
  return text === undefined ? undefined : read(text);
}
