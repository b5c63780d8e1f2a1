/** Says what a kernel's recording knows, and what it cannot. */
import { JOINED_NOTES } from '../../trace/join';
import { kindCounts } from '../../trace/lock-index';
import { CHOICES, Kind, NONE } from '../../trace/schema';
import type { Note } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { plural } from '../../units';

const UNSURE = CHOICES.offCpu.indexOf('preempted-or-yielded');

/** The format of what Lockscope's own eBPF collector saw. */
export const COLLECTOR = 'eBPF';

const HOW_TO_RECORD =
  'For the locks of a program: perf record -k monotonic -g --switch-events -e syscalls:sys_enter_futex,syscalls:sys_exit_futex -- PROGRAM. For those of the kernel: perf lock record -- PROGRAM.';

export function describeKnowledge(trace: Trace, lockdepLacksAcquired: boolean): void {
  const { meta, locks, kind, a } = trace;
  const fromCollector = meta.format === COLLECTOR;
  const counts = kindCounts(trace);
  const note = (when: boolean, level: Note['level'], label: string, text: string): void => {
    if (when) meta.notes.push({ level, label, text });
  };
  // A recording may begin and end inside a section.
  meta.coverage = counts[Kind.Acquire] > 0 ? 'tail' : 'contended';
  if (counts[Kind.Preempt] + counts[Kind.OffCpu] + counts[Kind.Resume] > 0)
    meta.scheduling = 'measured';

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
    !fromCollector && locks.some((lock) => lock.kind === 'futex' && lock.site !== NONE),
    'info',
    JOINED_NOTES.stacks,
    'The kernel follows frame pointers. Where the C library has none, a call stack lacks the function that called it, and the line shown is one call further out.',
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
    `The kernel dropped ${plural(meta.lostEvents, 'event')}, so some waits are missing or too long.${fromCollector ? '' : ' A larger buffer, such as perf record -m 4096, helps.'}`,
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
