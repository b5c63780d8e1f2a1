/** Says what a kernel's recording knows, and what it cannot. */
import { JOINED_NOTES } from '../../trace/join';
import { CHOICES, Kind, NONE } from '../../trace/schema';
import type { LockInfo, Note } from '../../trace/tables';
import type { Draft } from '../../trace/trace';
import { formatCount, plural } from '../../units';
import type { Gaps } from './settle';

const UNSURE = CHOICES.offCpu.indexOf('preempted-or-yielded');

/** The formats of what Lockscope's own eBPF collector saw, and of ftrace's text. */
export const COLLECTOR = 'eBPF';
export const FTRACE = 'ftrace';

const HOW_TO_RECORD =
  "For the locks of a program: perf record -k monotonic --call-graph dwarf -m 16M --switch-events -e 'syscalls:sys_*_futex*' -- PROGRAM. For those of the kernel: perf lock record -- PROGRAM.";
/** A few calls lose an end while perf turns its events on and off, one after another. */
const HARMLESS_GAPS = 0.01;

export interface Knowledge extends Gaps {
  /** The locks that stand for an array of futex_waitv's, in the trace or replaced by a futex. */
  arrays: ReadonlySet<LockInfo>;
  unwinds: boolean;
  sampled: ReadonlySet<string>;
}

/** What can make one end of a call go missing in a source that counted no loss. */
function causesOfGaps({ meta }: Draft, { pairs }: Knowledge): string {
  if (pairs.unbegun === 0 && pairs.unended > pairs.all / 2)
    return 'Record each sys_enter_futex* event with its sys_exit_futex*, and contention_begin with contention_end.';
  if (meta.format === FTRACE) return 'The text was filtered, or it lacks some events or CPUs.';
  const sampled = 'it was recorded with -F, which keeps only some events, or on only some CPUs';
  if (meta.format !== 'perf script') return `Perhaps ${sampled}.`;
  return `Either the text has the column pid but no tid, so that threads are mixed up (print it with -F +tid), or it was filtered, or ${sampled}.`;
}

export function describeKnowledge(trace: Draft, knowledge: Knowledge): void {
  const { lockdepLacksAcquired, pairs, arrays, unwinds, sampled } = knowledge;
  const { meta, locks, kind, a } = trace;
  const fromCollector = meta.format === COLLECTOR;
  const counts = new Uint32Array(256);
  for (let event = 0; event < trace.length; event++) counts[trace.kind[event]]++;
  const note = (when: boolean, level: Note['level'], label: string, text: string): void => {
    if (when) meta.notes.push({ level, label, text });
  };
  // A recording may begin and end inside a section.
  meta.coverage = counts[Kind.Acquire] > 0 ? 'tail' : 'contended';
  if (counts[Kind.Preempt] + counts[Kind.OffCpu] + counts[Kind.Resume] > 0)
    meta.scheduling = 'measured';

  const gaps = pairs.unended + pairs.unbegun;
  note(
    sampled.size > 0,
    'warning',
    'sampled events',
    `perf kept only a sample of ${[...sampled].join(', ')}, because it was given a frequency (-F) or a period (-c). So waits are missing, and those shown may have the wrong length. Record again with -c 1 and without -F.`,
  );
  note(
    gaps > 0 && sampled.size === 0 && meta.lostEvents === 0 && !fromCollector,
    gaps > HARMLESS_GAPS * pairs.all ? 'warning' : 'info',
    'waits incomplete',
    `${plural(pairs.unended, 'call or wait has', 'calls or waits have')} no end, and ${formatCount(pairs.unbegun)} no beginning. So waits are missing, or have the wrong length. ${causesOfGaps(trace, knowledge)}`,
  );
  const unnamed = locks.some((lock) => arrays.has(lock));
  note(
    arrays.size > 0,
    'origin',
    'futex_waitv inferred',
    `This recording has only the address of the list that futex_waitv or futex_requeue was given. The futex is inferred from who woke whom${unnamed ? ', and where that fails it goes by the list' : ''}. eBPF reads the list, and so does perf with --call-graph dwarf if it lies on the stack.`,
  );
  note(
    locks.some((lock) => lock.kind === 'futex') && trace.threads.every(({ pid }) => pid === 0),
    'info',
    'no pids',
    `The text has no pids, so it is taken for one process, and futexes at one address for one futex. If it is of several, ${meta.format === FTRACE ? "turn on ftrace's option record-tgid" : 'print it with perf script -F +pid,+ip,+sym,+dso'}.`,
  );
  note(
    locks.length === 0 && !lockdepLacksAcquired && !meta.hypervisor,
    'warning',
    JOINED_NOTES.none,
    fromCollector
      ? 'No thread waited on a futex or for a lock of the kernel. The kernel sees no lock that was free, and none on which threads only spin.'
      : `This recording has no lock ${meta.scheduling === 'none' ? 'or scheduler ' : ''}events. ${HOW_TO_RECORD}`,
  );
  note(
    locks.some((lock) => lock.kind === 'futex'),
    'origin',
    JOINED_NOTES.futex,
    'The kernel sees a futex only when a thread waits on it. It knows no acquisition, hold or holder, and a wait may be for a condition variable, a join or new work as well as for a lock.',
  );
  note(
    counts[Kind.Unblock] > 0 && locks.some((lock) => lock.kind.startsWith('kernel')),
    'origin',
    'contention only',
    "The kernel's contention tracepoints tell of each wait. They know no uncontended acquisition, no hold and no holder.",
  );
  note(
    !unwinds && locks.some((lock) => lock.kind === 'futex' && lock.site !== NONE),
    'info',
    JOINED_NOTES.stacks,
    'Unless they come from perf record --call-graph dwarf, call stacks follow frame pointers. Optimised code has none, so callers are missing or unknown, and the line shown may lie further out.',
  );
  note(
    lockdepLacksAcquired,
    'warning',
    'attempts only',
    'lock_acquire comes before any waiting, so without lock_acquired it bounds no section. That event needs a kernel with CONFIG_LOCK_STAT.',
  );
  note(
    counts[Kind.OffCpu] > 0 && kind.some((k, event) => k === Kind.OffCpu && a[event] === UNSURE),
    'info',
    'preempted or yielded',
    'The kernel marks a sched_yield as a preemption. To tell the two apart, also record syscalls:sys_enter_sched_yield and syscalls:sys_exit_sched_yield.',
  );
  note(
    meta.lostEvents > 0,
    'warning',
    'events lost',
    `The kernel dropped ${plural(meta.lostEvents, 'event')}, so some waits are missing or too long.${fromCollector ? '' : ` A larger buffer, such as ${meta.format === FTRACE ? 'trace-cmd record -b 65536' : 'perf record -m 4096'}, helps.`}`,
  );
  note(
    meta.truncated,
    'warning',
    'cut short',
    fromCollector
      ? "The collector ended early, so the kernel's events are shown up to there."
      : 'The file is cut short or damaged. It is shown up to there.',
  );
}
