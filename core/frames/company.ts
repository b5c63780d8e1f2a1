/** The conditions, semaphores, barriers and variables that a frame shows beside its lock. */
import type { CompanyView } from '../protocol/frame';
import { lockView, threadsOfLock } from '../replay/lock-view';
import type { MachineState } from '../replay/machine';
import { companyOf } from '../replay/objects/company';
import type { Replay } from '../replay/replay';
import { lockRef } from '../trace/names';
import { NONE } from '../trace/schema';

const OBJECTS_SHOWN = 4;

/** `threads` are those that the view refers to. */
export function companyView(
  replay: Replay,
  machine: MachineState,
  position: number,
  lock: number,
): { view: CompanyView; threads: number[] } | undefined {
  const { trace } = replay;
  const { mutex, objects, users } = companyOf(trace, lock);
  if (objects.length === 0) return undefined;
  const awaited = users.map((thread) => trace.lock.get(machine.threads[thread].waitsSince));
  const wanted = [
    lock,
    trace.lock.get(position - 1),
    ...awaited,
    ...objects.slice(0, OBJECTS_SHOWN),
  ];
  const chosen = [...new Set(wanted)]
    .filter((one) => objects.includes(one))
    .slice(0, OBJECTS_SHOWN);
  const shown = objects.filter((one) => chosen.includes(one));
  const other = mutex === lock || mutex === NONE ? [] : [mutex];
  return {
    view: {
      mutex: other.length > 0 ? lockView(replay, mutex, position) : null,
      objects: shown.flatMap((one) => {
        const { object } = lockView(replay, one, position);
        return object ? { ...lockRef(trace, one), ...object } : [];
      }),
      more: objects.length - shown.length,
      users: [...users],
    },
    threads: [...other, ...shown].flatMap((one) => threadsOfLock(replay, one, position)),
  };
}
