import type { Command } from 'commander';
import { diagnose, type Diagnosis } from '../doctor/diagnose';
import { installRoot } from './install-root';
import { cacheDir } from '../host/cache-dir';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('list what works on this machine, and how to enable the rest')
    .option('--json', 'print JSON')
    .option('--kernel <path>', 'a Linux kernel image, to try a guest with')
    .action(async ({ json, kernel }: { json?: boolean; kernel?: string }) => {
      const checks = await diagnose({ root: installRoot(), cacheDir: cacheDir() }, kernel);
      console.log(json ? JSON.stringify({ checks }, null, 2) : checks.map(lines).join('\n'));
    });
}

function lines({ name, works, tried, detail, command }: Diagnosis): string {
  const label = `${works ? 'yes' : tried ? 'no ' : '?  '}  ${name.padEnd(18)}`;
  const text = [...detail.split('\n'), ...(command ? [`$ ${command}`] : [])];
  return label + text.join(`\n${' '.repeat(label.length)}`);
}
