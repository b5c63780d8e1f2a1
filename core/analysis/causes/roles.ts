/** Tells from their use which semaphores and futexes serve as locks. */
import { indexed } from '../../trace/derived';
import { isWaitsOnly, kindCounts } from '../../trace/lock-index';
import { Kind } from '../../trace/schema';

export const Role = {
  /** Its sections have events. */
  Lock: 0,
  /** A condition, a barrier, or a semaphore that carries a message. */
  Signal: 1,
  /** Those who wait on it post it afterwards. */
  LockingSemaphore: 2,
  /** Only its waits are seen, and it is a lock: the kernel's, or one whose sleepers also wake it. */
  Sleep: 3,
  /** Only its waits are seen, and only their call stacks can tell what they are for. */
  Futex: 4,
} as const;

const LEAST_RETURNS = 3;
/** So many times as often must the signal come from a thread that had waited, as from another. */
const OWN_PER_FOREIGN = 4;
const MOST_TAKERS = 1024;

interface Use {
  takers: Set<number>;
  own: number;
  foreign: number;
}

/** By lock. */
export const rolesOf = indexed('roles', (trace): Uint8Array => {
  const { locks, kind, lock, thread } = trace;
  const roles = Uint8Array.from(locks, (info, index) => {
    if (info.kind === 'futex') return Role.Futex;
    if (isWaitsOnly(trace, index)) return Role.Sleep;
    return /^(condvar|semaphore|barrier)$/.test(info.kind) ? Role.Signal : Role.Lock;
  });
  const isOpen = Uint8Array.from(locks, (info) => Number(/^(futex|semaphore)$/.test(info.kind)));
  if (!isOpen.includes(1) || kindCounts(trace)[Kind.Signal] === 0) return roles;

  const uses = new Map<number, Use>();
  for (let event = 0; event < trace.length; event++) {
    const isTaken = kind.get(event) === Kind.WaitEnd || kind.get(event) === Kind.Unblock;
    if ((!isTaken && kind.get(event) !== Kind.Signal) || !isOpen[lock.get(event)]) continue;
    const use = uses.get(lock.get(event)) ?? { takers: new Set(), own: 0, foreign: 0 };
    uses.set(lock.get(event), use);
    if (!isTaken) use[use.takers.delete(thread.get(event)) ? 'own' : 'foreign']++;
    else if (use.takers.size < MOST_TAKERS) use.takers.add(thread.get(event));
  }
  for (const [index, { own, foreign }] of uses) {
    if (own < LEAST_RETURNS) continue;
    // A futex mutex is often taken without a wait, which leaves no event.
    if (roles[index] === Role.Futex && OWN_PER_FOREIGN * own >= foreign) roles[index] = Role.Sleep;
    else if (own >= OWN_PER_FOREIGN * foreign) roles[index] = Role.LockingSemaphore;
  }
  return roles;
});
