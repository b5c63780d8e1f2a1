import type { Command } from 'commander';
import { join } from 'node:path';
import { Session } from '../../core/session';
import { findLesson, lessonPage, openLesson } from '../host/lesson-file';
import { holdsResults, loadResults } from '../host/results-file';
import { serveResults } from '../host/results-server';
import { servePage, serveViewer } from '../host/viewer-server';
import { warmUpWhenIdle } from '../host/warm-up';
import { wholeNumber } from './arguments';
import { analysedInput, timeUnitOption, warn, type InputFlags } from './input';
import { installRoot } from './install-root';

interface Flags extends InputFlags {
  port?: number;
  play?: boolean;
}

export function addViewCommand(program: Command): void {
  program
    .command('view')
    .description('show a trace or a lesson in the browser, served on loopback only')
    .argument(
      '<file>',
      'a trace, a lesson, what "compare" or "bench" has saved, or - for the standard input',
    )
    .option('--port <n>', 'the port; any free one by default', wholeNumber(0, 65535))
    .option('--play', 'start playing at once')
    .addOption(timeUnitOption())
    .action(async (file: string, { port = 0, play = false, timeUnit }: Flags) => {
      const options = { assets: join(installRoot(), 'dist'), port, autoplay: play };
      const lesson = findLesson(file, installRoot());
      if (lesson) {
        const page = (): string => lessonPage(openLesson(lesson, installRoot()), installRoot());
        // A bad lesson fails here. After that, a reload shows what its author has changed.
        warn(openLesson(lesson, installRoot()).warnings);
        console.log(await servePage(page, port));
      } else if (holdsResults(file)) {
        console.log(await serveResults(loadResults(file), options));
      } else {
        const session = new Session(analysedInput(file, { timeUnit }));
        console.log(await serveViewer(session, options));
        void warmUpWhenIdle(session);
      }
      console.error('Open that address in a browser. Ctrl-C stops the server.');
    });
}
