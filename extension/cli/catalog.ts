import type { Command } from 'commander';
import { LOCKS, SAMPLES, type LockEntry } from '../../core/catalog';
import { table } from '../../core/report/terminal';
import { print, printLines } from './output';

/** Scripts read one lock from each line, so the figures carry their own headings. */
function lockRow({ name, family, bytes, summary }: LockEntry): string[] {
  const perSocket = bytes?.socket ? ` (+${bytes.socket} B/socket)` : '';
  const figures = (['lock', 'waiter', 'holder'] as const).map((each) =>
    bytes ? `${bytes[each]} B/${each}` : '',
  );
  return [name, family ?? '', ...figures, summary + perSocket];
}

export function addCatalogCommands(program: Command): void {
  program
    .command('locks')
    .description('list the locks by family, with the bytes for each lock, waiter and holder')
    .option('--json', 'print JSON')
    .action(({ json }: { json?: boolean }) =>
      json
        ? print([`${JSON.stringify(LOCKS)}\n`])
        : printLines(table(LOCKS.map(lockRow), [0, 1, 5])),
    );
  const samples = SAMPLES.map(({ name, summary }) => [name, summary]);
  program
    .command('samples')
    .description('list the samples that "run" takes')
    .action(() => printLines(table(samples, [0, 1])));
}
