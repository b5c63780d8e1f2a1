import type { Command } from 'commander';
import { diagnose, type Diagnosis } from '../record/doctor';
import { installRoot } from './install-root';
import { cacheDir } from './recording';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('list what works on this machine, and how to enable the rest')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }) => {
      const checks = await diagnose({ root: installRoot(), cacheDir: cacheDir() });
      console.log(json ? JSON.stringify({ checks }, null, 2) : checks.map(lines).join('\n'));
    });
}

function lines({ name, works, detail, command }: Diagnosis): string {
  const label = `${works ? 'yes' : 'no '}  ${name.padEnd(18)}`;
  const text = [...detail.split('\n'), ...(command ? [`$ ${command}`] : [])];
  return label + text.join(`\n${' '.repeat(label.length)}`);
}
