import type { MechanismName } from '../../catalog';
import { indexed } from '../../trace/derived';
import { declaredLock } from '../../trace/lock-file';
import { eachOfKind } from '../../trace/lock-index';
import { Kind } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import type { Mechanism } from '../mechanism';
import { answers } from './answers';
import { bans } from './bans';
import { bias } from './bias';
import { combining } from './combining';
import { counts } from './counts';
import { hierarchy } from './hierarchy';
import { jobs } from './jobs';
import { lingering } from './lingering';
import { links } from './links';
import { liveness } from './liveness';
import { parking } from './parking';
import { passive } from './passive';
import { pending } from './pending';
import { phases } from './phases';
import { publication } from './publication';
import { queue } from './queue';
import { race } from './race';
import { ranking } from './ranking';
import { secondary } from './secondary';
import { server } from './server';
import { shares } from './shares';
import { shuffling } from './shuffling';
import { slices } from './slices';
import { snodes } from './snodes';
import { stacks } from './stacks';
import { stamps } from './stamps';
import { ticket } from './ticket';
import { watching } from './watching';

export const MECHANISMS: Readonly<Record<MechanismName, Mechanism<unknown>>> = {
  queue,
  watching,
  race,
  ticket,
  shuffling,
  combining,
  stacks,
  secondary,
  jobs,
  hierarchy,
  publication,
  ranking,
  server,
  parking,
  phases,
  slices,
  bans,
  shares,
  pending,
  links,
  snodes,
  passive,
  liveness,
  lingering,
  bias,
  counts,
  answers,
  stamps,
};

/** The mechanisms of locks that are not in the catalogue, going by their events. */
const revealed = indexed('mechanisms', (trace) => {
  const byLock = new Map<number, MechanismName[]>();
  for (const name of Object.keys(MECHANISMS) as MechanismName[]) {
    const locks = new Set<number>();
    for (const kind of MECHANISMS[name].revealedBy ?? []) {
      for (const event of eachOfKind(trace, kind)) locks.add(trace.lock.get(event));
    }
    // The kernel's futexes have these events too, and no waiter of theirs keeps a place.
    if (name === 'parking')
      for (const event of eachOfKind(trace, Kind.Park)) {
        const lock = trace.lock.get(event);
        if (trace.locks[lock]?.kind === 'annotated') locks.add(lock);
      }
    for (const lock of locks) byLock.set(lock, [...(byLock.get(lock) ?? []), name]);
  }
  return byLock;
});

export function mechanismsOf(trace: Trace, lock: number): readonly MechanismName[] {
  return (
    declaredLock(trace.meta, trace.locks[lock].kind)?.mechanisms ?? revealed(trace).get(lock) ?? []
  );
}
