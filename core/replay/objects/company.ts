/** What belongs on one stage: a mutex with its conditions, and whatever else its threads use. */
import { indexed, oncePerTrace } from '../../trace/derived';
import { eachOfKind, nextOfLock } from '../../trace/lock-index';
import { isTransfer, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { objectTypeOf } from './registry';

/** So many of its first events tell who uses a thing. */
const EVENTS_READ = 512;
const OBJECTS_COMPARED = 64;
const COMPANIES_KEPT = 64;

export interface Company {
  /** The lock to draw, or `NONE` for objects that have none. */
  mutex: number;
  objects: readonly number[];
  users: readonly number[];
}

export const objectsOf = oncePerTrace((trace): readonly number[] =>
  [...trace.locks.keys()].filter((lock) => objectTypeOf(trace, lock)),
);

function usersOf(trace: Trace, lock: number): number[] {
  const users = new Set<number>();
  let event = NONE;
  for (let read = 0; read < EVENTS_READ; read++) {
    if ((event = nextOfLock(trace, lock, event + 1)) === NONE) break;
    if (!isTransfer(trace.kind.get(event))) users.add(trace.thread.get(event));
  }
  return [...users];
}

const mutexes = indexed('mutexes', (trace) => {
  const byCondition = new Map<number, number>();
  for (const wait of eachOfKind(trace, Kind.Wait)) {
    const [object, mutex] = [trace.lock.get(wait), trace.a.get(wait)];
    if (mutex !== NONE && !byCondition.has(object) && objectTypeOf(trace, object) === 'condition')
      byCondition.set(object, mutex);
  }
  return new Map([...byCondition].sort(([x], [y]) => x - y));
});

/** The mutex with which a condition is first waited on, or `NONE`. */
export function mutexOf(trace: Trace, condition: number): number {
  return mutexes(trace).get(condition) ?? NONE;
}

export function conditionsOf(trace: Trace, mutex: number): number[] {
  return [...mutexes(trace)].flatMap(([condition, own]) => (own === mutex ? condition : []));
}

function gather(trace: Trace, lock: number): Company {
  const isObject = objectTypeOf(trace, lock) !== undefined;
  const mutex = isObject ? mutexOf(trace, lock) : lock;
  const own = new Set(usersOf(trace, lock));
  const shared = objectsOf(trace)
    .filter((object) => objectTypeOf(trace, object) !== 'condition')
    .slice(0, OBJECTS_COMPARED)
    .filter((object) => usersOf(trace, object).some((thread) => own.has(thread)));
  const objects = [
    ...new Set([...(isObject ? [lock] : []), ...conditionsOf(trace, mutex), ...shared]),
  ];
  const all = [
    ...(isObject && mutex !== NONE ? [mutex] : []),
    ...objects.slice(0, OBJECTS_COMPARED),
  ];
  return { mutex, objects, users: [...new Set(all.flatMap((one) => usersOf(trace, one)))] };
}

const companies = oncePerTrace(() => new Map<number, Company>());

/** An object is the first of its own company. */
export function companyOf(trace: Trace, lock: number): Company {
  if (lock === NONE || objectsOf(trace).length === 0)
    return { mutex: lock, objects: [], users: [] };
  const kept = companies(trace);
  const company = kept.get(lock) ?? gather(trace, lock);
  if (kept.size >= COMPANIES_KEPT) kept.clear();
  kept.set(lock, company);
  return company;
}

const FOLLOWED = 8;

/** Those besides the lock itself whose events are beats on its stage. */
export function followedWith(trace: Trace, lock: number): number[] {
  const { mutex, objects } = companyOf(trace, lock);
  return [mutex, ...objects.slice(0, FOLLOWED)].filter((one) => one !== lock && one !== NONE);
}
