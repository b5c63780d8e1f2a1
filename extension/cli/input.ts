/** What the commands that read a trace share. */
import { Option } from 'commander';
import { analyse } from '../../core/analysis/analyse';
import { TIME_UNITS, type TimeUnit } from '../../core/import/jsonl/time';
import { printable } from '../../core/report/terminal';
import type { Trace } from '../../core/trace/trace';
import { loadTrace } from '../host/trace-file';
import { percentage } from './progress';

export interface InputFlags {
  timeUnit?: TimeUnit;
}

export function timeUnitOption(): Option {
  return new Option('--time-unit <unit>', 'the unit of "t" in JSON Lines (default: ns)').choices(
    TIME_UNITS,
  );
}

function loadInput(file: string, { timeUnit }: InputFlags): Trace {
  return loadTrace(file, { timeUnit, progress: percentage('Reading the trace') });
}

/** The same with the pass that gives its figures and findings. */
export function analysedInput(file: string, flags: InputFlags): Trace {
  const trace = loadInput(file, flags);
  analyse(trace, percentage('Analysing'));
  return trace;
}

/** For a command whose output has no place for the trace's warnings. */
export function openInput(file: string, flags: InputFlags): Trace {
  const trace = loadInput(file, flags);
  warn(trace.meta.notes.flatMap(({ level, text }) => (level === 'warning' ? text : [])));
  return trace;
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`lockscope: ${printable(warning)}`);
}
