/** Which entries of a trace's lock table are no locks, and how each is replayed. */
import type { ObjectView } from '../../protocol/objects';
import { kindCounts } from '../../trace/lock-index';
import { Kind } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import type { Mechanism } from '../mechanism';
import { barrier } from './barrier';
import { condition } from './condition';
import { semaphore } from './semaphore';
import { variable } from './variable';

const TYPES = new Map<string, ObjectView['type']>([
  ['condvar', 'condition'],
  ['condition', 'condition'],
  ['semaphore', 'semaphore'],
  ['barrier', 'barrier'],
  ['variable', 'variable'],
]);

const MACHINES: Readonly<Record<ObjectView['type'], Mechanism<unknown>>> = {
  condition,
  semaphore,
  barrier,
  variable,
};

/** `undefined` for a lock, and for `NONE`. */
export function objectTypeOf(trace: Trace, lock: number): ObjectView['type'] | undefined {
  if (lock < 0) return undefined;
  const { kind } = trace.locks[lock];
  if (kind !== 'unknown' || kindCounts(trace)[Kind.Wait] === 0) return TYPES.get(kind);
  // A trace need not say what it is that its threads wait on.
  const first = trace.kind.get(trace.census.firstOfLock[lock]);
  return first === Kind.Wait || first === Kind.Signal ? 'condition' : undefined;
}

export function objectMechanismOf(trace: Trace, lock: number): Mechanism<unknown> | undefined {
  const type = objectTypeOf(trace, lock);
  return type && MACHINES[type];
}
