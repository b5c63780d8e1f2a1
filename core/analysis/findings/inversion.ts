/** Locks taken in orders that could deadlock, whether or not they did in this run. */
import type { CycleEdge, Finding } from '../../protocol/findings';
import { inSite, listNames, locationOfSite, lockRef, threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { plural } from '../../units';
import { lineOfSite } from '../source-lines';
import { searchRings, type Link } from './inversion-search';
import { suspectDependencies, type Claim } from './lock-order';
import { placesOf } from './places';

const MOST = 20;
const LINKS_TOLD = 4;

export function findInversions(trace: Trace): Finding[] {
  // Without the uncontended sections, a common outer lock could go unseen.
  if (trace.meta.coverage === 'contended') return [];
  const findings = new Map<string, Finding>();
  const lines = lineOfSite(trace);
  /** One piece of code is one mistake, on however many locks it runs. */
  const identity = ({ event, node }: Claim): string =>
    trace.b[event] === NONE ? `lock ${node}` : `line ${lines[trace.b[event]]}`;

  searchRings(suspectDependencies(trace), (ring) => {
    const edges = ring.map(
      ({ holds, dependency }) => `${identity(holds)}, ${identity(dependency.wanted)}`,
    );
    const key = [...new Set(edges)].sort().join(';');
    if (!findings.has(key)) findings.set(key, inversionFinding(trace, ring));
    return findings.size < MOST;
  });
  return [...findings.values()];
}

function inversionFinding(trace: Trace, ring: readonly Link[]): Finding {
  const moments = ring.map(({ dependency, thread }) => dependency.threads.get(thread) ?? NONE);
  const cycle = ring.map(({ holds, thread }, i) => ({
    thread,
    holds: lockRef(trace, trace.lock[holds.event]),
    heldAt: locationOfSite(trace, trace.b[holds.event]),
    wants: lockRef(trace, trace.lock[moments[i]]),
    wantedAt: locationOfSite(trace, trace.b[moments[i]]),
  })) satisfies CycleEdge[];
  const sentences = cycle.map(
    ({ thread, holds, wants }, i) =>
      `${threadName(trace, thread)} takes ${wants.name}${inSite(trace, trace.b[moments[i]])} while it holds ${holds.name}`,
  );
  const untold = sentences.length - LINKS_TOLD;
  const last = Math.max(...moments);
  const latestFirst = cycle.toSorted(
    (x, y) => moments[cycle.indexOf(y)] - moments[cycle.indexOf(x)],
  );
  return {
    kind: 'lock-order-inversion',
    severity: 'warning',
    title: `${listNames(cycle.map(({ holds }) => holds.name))} are taken in conflicting orders`,
    message: `${sentences.slice(0, LINKS_TOLD).join('; ')}${untold > 0 ? `; and so on through ${plural(untold, 'more lock')}` : ''}. If these ever happen at the same time, the threads deadlock.`,
    remedy:
      'Choose one order for these locks, by address if they are of one type, and keep to it everywhere. Or take the inner one with a trylock, and let go of the outer one when that fails.',
    lostNs: 0,
    position: last + 1,
    lock: lockRef(trace, trace.lock[last]),
    places: placesOf(
      ...latestFirst.map(
        ({ holds, wants, wantedAt }) =>
          [`takes ${wants.name} under ${holds.name}`, wantedAt] as const,
      ),
      ...latestFirst.map(({ holds, heldAt }) => [`takes ${holds.name} first`, heldAt] as const),
    ),
    cycle,
  };
}
