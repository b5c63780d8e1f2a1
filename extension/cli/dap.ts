import type { Command } from 'commander';
import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UserError } from '../../core/errors';
import { Session } from '../../core/session';
import { Adapter } from '../debug/adapter';
import { nameOfLaunch, recordLaunch, type Launch } from '../debug/launch';
import type { LaunchContext, Target } from '../debug/target';
import { fileNameOf } from '../host/results-file';
import { SourceFiles } from '../host/source-files';
import { loadTrace } from '../host/trace-file';
import { warmUpWhenIdle } from '../host/warm-up';
import { installRoot } from './install-root';
import { cacheDir } from '../host/cache-dir';

export function addDapCommand(program: Command): void {
  program
    .command('dap')
    .description('speak the Debug Adapter Protocol on stdio, for other editors')
    .action(() => {
      const adapter = new Adapter(openTarget);
      for (const signal of ['SIGTERM', 'SIGHUP']) process.on(signal, () => adapter.shutdown());
      adapter.start(process.stdin, process.stdout);
    });
}

async function openTarget(launch: Launch, context: LaunchContext): Promise<Target | undefined> {
  const cwd = resolve(launch.cwd ?? '');
  const path = launch.trace && resolve(cwd, launch.trace);
  const session = path ? new Session(loadTrace(path)) : await recordSession(launch, context);
  if (!session) return undefined;
  await warmUpWhenIdle(session, ['threads', 'locks']);
  const folders = path ? [cwd, dirname(path)] : [cwd];
  const sources = new SourceFiles(
    {
      root: installRoot(),
      sourceMap: launch.sourceMap ?? {},
      folders,
    },
    session.trace.meta.lockFile?.sources,
  );
  return { session, sources };
}

/** The trace stays if the launch gives an `output`, if it was stopped, or if nobody will see it now. */
async function recordSession(
  launch: Launch,
  { ended, paused, print }: LaunchContext,
): Promise<Session | undefined> {
  const newPath = (): string => {
    const folder = join(cacheDir(), 'traces');
    mkdirSync(folder, { recursive: true });
    const name = `${fileNameOf(nameOfLaunch(launch))}-${randomBytes(4).toString('hex')}`;
    return join(folder, `${name}.locktrace`);
  };
  const cancel = new AbortController();
  const cancelBuild = (): void => cancel.abort(new UserError('The launch was ended.'));
  ended.addEventListener('abort', cancelBuild);
  const stop = AbortSignal.any([ended, paused]);
  const { output } = await recordLaunch(launch, newPath, {
    root: installRoot(),
    cacheDir: cacheDir(),
    cancel: cancel.signal,
    stop,
    onStart: () => ended.removeEventListener('abort', cancelBuild),
    onProgress: (message) => print(`${message}…\n`, 'console'),
    onOutput: print,
    onStuck: (finding) => print(`The program is stuck. ${finding}. Pause shows why.\n`, 'console'),
  });
  const keeps = launch.output !== undefined || launch.noDebug || stop.aborted;
  if (keeps) print(`The recording is kept in ${output}\n`, 'console');
  if (ended.aborted || launch.noDebug) return undefined;
  try {
    return new Session(loadTrace(output));
  } finally {
    if (!keeps) rmSync(output, { force: true });
  }
}
