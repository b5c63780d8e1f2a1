/** The fault that `explore` wrote a trace for, as that trace's one finding. */
import type { Finding } from '../../protocol';
import { faultEventOf } from '../../trace/fault';
import { scheduleLines } from '../../trace/lock-file';
import { lockRef } from '../../trace/names';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';

export function findExploredFault(trace: Trace): Finding[] {
  const [{ fault }, event] = [trace.meta, faultEventOf(trace)];
  if (!fault || event === NONE) return [];
  const lock = trace.lock.get(event);
  return [
    {
      kind: 'fault',
      pattern: fault.kind,
      severity: 'error',
      title: fault.text.replace(/\.$/, ''),
      message: scheduleLines(fault)
        .map((line) => line.trim())
        .join(' '),
      remedy: 'Step back from here in the debugger. After a fix, explore the lock again.',
      lostNs: 0,
      position: event + 1,
      lock: lock === NONE ? null : lockRef(trace, lock),
      places: fault.places
        .filter(({ line }) => line > 0)
        .map(({ thread, does, ...location }) => ({ label: `${thread} ${does}`, location })),
    },
  ];
}
