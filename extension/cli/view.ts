import type { Command } from 'commander';
import { join } from 'node:path';
import { Session } from '../../core/session';
import { holdsResults, loadResults } from '../host/results-file';
import { serveResults } from '../host/results-server';
import { loadTrace } from '../host/trace-file';
import { serveViewer } from '../host/viewer-server';
import { warmUpWhenIdle } from '../host/warm-up';
import { wholeNumber } from './arguments';
import { installRoot } from './install-root';

export function addViewCommand(program: Command): void {
  program
    .command('view')
    .description('show a trace in the browser, served on loopback only')
    .argument('<file>', 'a trace, what "compare" or "bench" has saved, or - for the standard input')
    .option('--port <n>', 'the port; any free one by default', wholeNumber(0, 65535))
    .option('--play', 'start playing at once')
    .action(async (file: string, { port = 0, play = false }: { port?: number; play?: boolean }) => {
      const options = { assets: join(installRoot(), 'dist'), port, autoplay: play };
      if (holdsResults(file)) {
        console.log(await serveResults(loadResults(file), options));
      } else {
        const session = new Session(loadTrace(file));
        console.log(await serveViewer(session, options));
        warmUpWhenIdle(session);
      }
      console.error('Open that address in a browser. Ctrl-C stops the server.');
    });
}
