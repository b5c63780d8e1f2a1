import type { Command } from 'commander';
import { jsonLines } from '../../core/export/jsonl';
import { loadTrace } from '../host/trace-file';
import { print } from './output';

export function addEventsCommand(program: Command): void {
  program
    .command('events')
    .description('print every event as JSON Lines, in replay order')
    .argument('<file>', 'a trace, or - for the standard input')
    .action((file: string) => print(jsonLines(loadTrace(file))));
}
