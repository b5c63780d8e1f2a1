import type { Command } from 'commander';
import { LOCKS, SAMPLES } from '../../core/catalog';
import { table } from '../../core/report/terminal';
import { printLines } from './output';

export function addCatalogCommands(program: Command): void {
  for (const [command, entries] of [
    ['locks', LOCKS],
    ['samples', SAMPLES],
  ] as const) {
    const rows = entries.map(({ name, summary }) => [name, summary]);
    program
      .command(command)
      .description(`list the ${command} that "run" takes`)
      .action(() => printLines(table(rows, [0, 1])));
  }
}
