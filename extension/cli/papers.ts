import { isatty } from 'node:tty';
import type { Command } from 'commander';
import { UserError } from '../../core/errors';
import { paragraph, table } from '../../core/report/terminal';
import { WORKLOADS } from '../../core/simulator/claims';
import { formatCount } from '../../core/units';
import { MOST_SEED } from '../simulator/machine-file';
import { rerunClaims, type Rerun } from '../bench/papers';
import { wholeNumber } from './arguments';
import { installRoot } from './install-root';
import { print, printLines } from './output';
import { cacheDir } from '../host/cache-dir';

const STDERR = 2;

export function addPapersCommand(program: Command): void {
  program
    .command('papers')
    .description("rerun the papers' claims on the simulated machine")
    .option('--only <text>', 'those whose source has this text, such as "TCLocks 5g"')
    .option('--seed <n>', 'of every run (default: 1)', wholeNumber(0, MOST_SEED))
    .option('--json', 'print JSON')
    .action(async (options: { only?: string; seed?: number; json?: boolean }) => {
      const claims = await rerunClaims(options, {
        root: installRoot(),
        cacheDir: cacheDir(),
        onProgress: (message) => isatty(STDERR) && console.error(`lockscope: ${message}…`),
      });
      if (claims.length === 0) throw new UserError(`No claim's source has "${options.only}".`);
      await (options.json
        ? print([`${JSON.stringify({ simulated: true, claims, workloads: WORKLOADS })}\n`])
        : printLines(claimsText(claims)));
    });
}

function claimsText(claims: readonly Rerun[]): string[] {
  const count = (...verdicts: Rerun['verdict'][]): number =>
    claims.filter(({ verdict }) => verdicts.includes(verdict)).length;
  const rows = claims.map(({ source, what, workload, paper, ours, unit = '×', verdict }) => {
    const text = (value: number): string =>
      `${formatCount(Number(value.toPrecision(3)))}${unit === 'ns' ? ' ns' : unit}`;
    const stated =
      paper.at(1) === Infinity ? `over ${text(paper[0])}` : paper.map(text).join(' to ');
    return [source, what, workload, stated, text(ours), verdict];
  });
  return [
    `Of ${claims.length} claims, the simulated machine agrees in direction with ${count('within 2×', 'same direction')}, and is within a factor of two of ${count('within 2×')}.`,
    '',
    ...table([['figure', 'claim', 'workload', 'paper', 'simulated', ''], ...rows], [0, 1, 2, 5]),
    '',
    ...Object.entries(WORKLOADS).flatMap(([name, { summary }]) =>
      paragraph(`[${name}] Stands in for ${summary}.`),
    ),
    ...paragraph(
      "[machine] 8×28 cores for TCLocks, 8×24 for ShflLock and 8×30 for the thesis, all in use unless the claim says otherwise. Stock is qspin. The clocks are skewed as on the thesis's Xeon, whose boundary is 276 ns.",
    ),
  ];
}
