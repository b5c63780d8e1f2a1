import type { Command } from 'commander';
import { checkTrace } from '../../core/replay/check';
import type { Violation } from '../../core/replay/step';
import { printable } from '../../core/report/terminal';
import { kindCounts } from '../../core/trace/lock-index';
import { Kind, kindName, NONE } from '../../core/trace/schema';
import type { Trace } from '../../core/trace/trace';
import { formatCount, formatDuration, plural } from '../../core/units';
import { openInput, timeUnitOption, type InputFlags } from './input';
import { printLines } from './output';
import { percentage } from './progress';

const SHOWN = 20;

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description("verify mutual exclusion and each lock's own invariants")
    .argument('<file>', 'a trace, or - for the standard input')
    .addOption(timeUnitOption())
    .action(async (file: string, flags: InputFlags) => {
      const trace = openInput(file, flags);
      const { violations, total, unverifiable } = checkTrace(trace, SHOWN, percentage('Checking'));
      if (unverifiable > 0) {
        const steps = plural(unverifiable, 'step');
        console.error(`lockscope: ${steps} could not be verified, because events are missing.`);
      }
      const scope = `${plural(trace.length, 'event')}, ${plural(kindCounts(trace)[Kind.Acquire], 'acquisition')}`;
      await printLines([
        ...violations.map((violation) => describe(trace, violation)),
        ...(total > SHOWN ? [`and ${formatCount(total - SHOWN)} more`] : []),
        total === 0 ? `ok: ${scope}` : `failed: ${plural(total, 'violation')} in ${scope}`,
      ]);
      if (total > 0) process.exitCode = 1;
    });
}

/** Events count from 1, like the lines of `lockscope events`. */
function describe(trace: Trace, { event, rule, message }: Violation): string {
  const lock =
    trace.lock.get(event) === NONE ? '' : ` on ${trace.locks[trace.lock.get(event)].name}`;
  const what = `${kindName(trace.kind.get(event))}${lock} by tid ${trace.threads[trace.by.get(event)].tid}`;
  const when = formatDuration(trace.time.get(event));
  return printable(`event ${event + 1} (${what} at ${when}): ${rule}: ${message}`);
}
