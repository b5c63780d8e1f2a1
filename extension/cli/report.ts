import type { Command } from 'commander';
import { parseKinds } from '../../core/analysis/findings/kinds';
import { UserError } from '../../core/errors';
import type { TimeRange } from '../../core/protocol';
import { reportJson, reportOn } from '../../core/report/report';
import { reportText } from '../../core/report/text';
import { titleOf } from '../../core/trace/names';
import { durationOf, type Trace } from '../../core/trace/trace';
import { formatDuration } from '../../core/units';
import { time, wholeNumber } from './arguments';
import { analysedInput, timeUnitOption, type InputFlags } from './input';
import { print } from './output';

const TOP = 20;

interface Options extends InputFlags {
  json?: boolean;
  all?: boolean;
  top?: number;
  from?: number;
  to?: number;
  failOn?: string[];
}

export function addReportCommand(program: Command): void {
  program
    .command('report')
    .description('summarise a trace, and rank its findings')
    .argument('<file>', 'a trace, or - for the standard input')
    .option('--json', 'print JSON')
    .option('--all', 'show the minor findings too, the locks of each class, and each thread')
    .option(
      '--top <n>',
      `how many locks are listed, or in JSON get their full figures (default: 5, or ${TOP})`,
      wholeNumber(0),
    )
    .option('--from <time>', "count the locks' figures from here, such as 250ms", time)
    .option('--to <time>', 'and up to here', time)
    .option('--fail-on <kind>', 'exit with 1 on such a finding; a list, or "any"', addKinds)
    .addOption(timeUnitOption())
    .action(async (file: string, options: Options) => {
      const trace = analysedInput(file, options);
      const report = reportOn(trace, { top: options.top ?? TOP, range: rangeOf(trace, options) });
      await print(
        options.json ? reportJson(report) : [reportText(report, titleOf(trace), options)],
      );

      const found = new Set(report.summary.findings.map(({ kind }) => kind));
      const failures = [...found].filter((kind) => options.failOn?.includes(kind));
      if (failures.length === 0) return;
      console.error(`lockscope: found ${failures.join(', ')}.`);
      process.exitCode = 1;
    });
}

function addKinds(list: string, earlier: string[] = []): string[] {
  return [...earlier, ...parseKinds(list)];
}

function rangeOf(trace: Trace, options: Options): TimeRange | undefined {
  if (options.from === undefined && options.to === undefined) return undefined;
  const { from = 0, to = durationOf(trace) } = options;
  if (from <= to) return { from, to };
  const end = options.to === undefined ? 'the end of the trace' : '--to';
  throw new UserError(`--from lies after ${end}, at ${formatDuration(to)}.`);
}
