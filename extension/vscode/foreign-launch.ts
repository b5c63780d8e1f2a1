import type * as vscode from 'vscode';
import { splitWords } from './command-line';

/** What the C and C++ debuggers call their fields. */
interface Foreign {
  args?: string | string[];
  env?: Record<string, string>;
  environment?: { name: string; value: string }[];
}

/** Another debugger's configuration as one of Lockscope's, with its variables left for VS Code. */
export function asLockscopeLaunch(
  configuration: vscode.DebugConfiguration,
): vscode.DebugConfiguration {
  if (configuration.type === 'lockscope') return configuration;
  const { args = [], env, environment = [] } = configuration as Foreign;
  const shared = Object.entries(configuration).filter(([key]) =>
    ['name', 'program', 'cwd', 'envFile', 'preLaunchTask'].includes(key),
  );
  const listed = Array.isArray(environment)
    ? environment.map(({ name, value }) => [name, value])
    : Object.entries(environment);
  return {
    name: configuration.name,
    ...Object.fromEntries(shared),
    type: 'lockscope',
    request: 'launch',
    args: typeof args === 'string' ? splitWords(args.replaceAll('${', '\\${')) : args,
    env: { ...(Object.fromEntries(listed) as object), ...env },
  };
}
