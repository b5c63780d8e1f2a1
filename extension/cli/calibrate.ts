import type { Command } from 'commander';
import { writeWhole } from '../host/export-trace';
import { calibrate } from '../bench/calibrate';
import { installRoot } from './install-root';
import { print } from './output';
import { cacheDir } from '../host/cache-dir';

export function addCalibrateCommand(program: Command): void {
  program
    .command('calibrate')
    .description("measure this machine's latencies, as a file for --machine")
    .option('-o, --output <file>', 'where to write it; the standard output by default')
    .action(async ({ output = '-' }: { output?: string }) => {
      const machine = await calibrate({ root: installRoot(), cacheDir: cacheDir() });
      const json = `${JSON.stringify(machine, undefined, 2)}\n`;
      if (output === '-') return print([json]);
      writeWhole(output, [json]);
      for (const note of machine.notes) console.error(`lockscope: ${note}`);
    });
}
