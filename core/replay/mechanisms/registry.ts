import { findLock, type MechanismName } from '../../catalog';
import { oncePerTrace } from '../../trace/derived';
import { eventsOfKind } from '../../trace/lock-index';
import type { Trace } from '../../trace/trace';
import type { Mechanism } from '../mechanism';
import { combining } from './combining';
import { queue } from './queue';
import { shuffling } from './shuffling';
import { stacks } from './stacks';
import { ticket } from './ticket';

export const MECHANISMS: Readonly<Record<MechanismName, Mechanism<unknown>>> = {
  queue,
  ticket,
  shuffling,
  combining,
  stacks,
};

/** The mechanisms of locks that are not in the catalogue, going by their events. */
const revealed = oncePerTrace((trace) => {
  const byLock = new Map<number, MechanismName[]>();
  for (const name of Object.keys(MECHANISMS) as MechanismName[]) {
    const locks = new Set<number>();
    for (const kind of MECHANISMS[name].revealedBy ?? []) {
      for (const event of eventsOfKind(trace, kind)) locks.add(trace.lock[event]);
    }
    for (const lock of locks) byLock.set(lock, [...(byLock.get(lock) ?? []), name]);
  }
  return byLock;
});

export function mechanismsOf(trace: Trace, lock: number): readonly MechanismName[] {
  return findLock(trace.locks[lock].kind)?.mechanisms ?? revealed(trace).get(lock) ?? [];
}
