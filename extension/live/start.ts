import { fork } from 'node:child_process';
import { join } from 'node:path';
import type { LiveView } from '../../core/protocol';
import type { RecordingHost } from '../record/options';

/** A shorter run is over before there is anything to watch. */
const DELAY_MS = 700;

/** Has a process of its own follow the file, if the host wants a live view. Returns what ends it. */
export function startLive(
  path: string,
  program: string,
  { live, root }: RecordingHost,
): () => void {
  if (!live || live.off?.aborted) return () => undefined;
  const ended = new AbortController();
  const timer = setTimeout(() => {
    fork(join(root, 'dist', 'analyst.js'), [path, program], {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      // A terminal's Ctrl-C is for the program, which may well go on.
      detached: true,
      signal: ended.signal,
    })
      .on('message', (view: LiveView) => ended.signal.aborted || live.show(view))
      .on('error', () => undefined);
  }, DELAY_MS);
  const end = (): void => {
    clearTimeout(timer);
    ended.abort();
  };
  live.off?.addEventListener('abort', end);
  return end;
}
