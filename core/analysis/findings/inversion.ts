/** Locks taken in orders that could deadlock, whether or not they did in this run. */
import type { CycleEdge, Finding } from '../../protocol/findings';
import { inSite, listNames, locationOfSite, lockRef, siteOf, threadName } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import { oncePerTrace } from '../../trace/derived';
import type { Trace } from '../../trace/trace';
import { plural } from '../../units';
import { lineOfSite } from '../source-lines';
import { searchRings, type Link } from './inversion-search';
import { MAX_STRETCHES, suspectDependencies, type Claim, type Dependency } from './lock-order';
import { placesOf } from './places';
import { ThreadOrder } from './thread-order';

const MOST = 20;
const LINKS_TOLD = 4;
/** For all questions of order together. Once they are used up, any two threads may overlap. */
const ORDER_STEPS = 2_000_000;

const orderOf = oncePerTrace((trace) => new ThreadOrder(trace));

export function findInversions(trace: Trace): Finding[] {
  // Without the uncontended sections, a common outer lock could go unseen.
  if (trace.meta.coverage === 'contended') return [];
  const findings = new Map<string, Finding>();
  const lines = lineOfSite(trace);
  /** One piece of code is one mistake, on however many locks it runs. */
  const identity = ({ event, node }: Claim): string =>
    trace.b.get(event) === NONE ? `lock ${node}` : `line ${lines[trace.b.get(event)]}`;

  const dependencies = suspectDependencies(trace, () => orderOf(trace));
  const budget = { steps: ORDER_STEPS };
  const add = (ring: Link[], make: () => Finding): boolean => {
    const edges = ring.map(
      ({ holds, dependency }) => `${identity(holds)}, ${identity(dependency.wanted)}`,
    );
    const key = [...new Set(edges)].sort().join(';');
    if (!findings.has(key)) findings.set(key, make());
    return findings.size < MOST;
  };
  const firstMoments = (ring: Link[]): number[] =>
    ring.map(({ dependency, thread }) => dependency.threads.get(thread) ?? NONE);

  // Those that can happen come first, so that none hides behind one that cannot.
  let overlapping: number[] | undefined;
  let someAreApart = false;
  const canHappen = (chain: readonly Dependency[]): boolean => {
    const isBeyondTelling = chain.some(({ stretches }) => stretches.size >= MAX_STRETCHES);
    overlapping = isBeyondTelling ? undefined : overlappingMoments(trace, chain, budget);
    const can = isBeyondTelling || overlapping !== undefined || budget.steps <= 0;
    someAreApart ||= !can;
    return can;
  };
  searchRings(dependencies, canHappen, (ring) =>
    add(ring, () => inversionFinding(trace, ring, overlapping ?? firstMoments(ring))),
  );
  if (someAreApart && findings.size < MOST) {
    const isApart = (chain: readonly Dependency[]): boolean => !canHappen(chain);
    searchRings(dependencies, isApart, (ring) =>
      add(ring, () => keptApart(trace, ring, firstMoments(ring))),
    );
  }
  return [...findings.values()];
}

/** An `acquire` for each dependency, of different threads that no create or join keeps apart. */
function overlappingMoments(
  trace: Trace,
  chain: readonly Dependency[],
  budget: { steps: number },
  chosen: readonly number[] = [],
): number[] | undefined {
  if (chosen.length === chain.length) return [...chosen];
  for (const event of chain[chosen.length].stretches.values()) {
    if (budget.steps-- <= 0) return undefined;
    const overlaps = (other: number): boolean =>
      trace.thread.get(other) !== trace.thread.get(event) &&
      !orderOf(trace).between(other, event, budget);
    const all =
      chosen.every(overlaps) && overlappingMoments(trace, chain, budget, [...chosen, event]);
    if (all) return all;
  }
  return undefined;
}

function keptApart(trace: Trace, ring: readonly Link[], moments: readonly number[]): Finding {
  const pairs = moments.flatMap((x) => moments.filter((y) => x < y).map((y) => [x, y]));
  let links: number[] = [];
  const [first, second] =
    pairs.find(
      ([x, y]) => (links = orderOf(trace).between(x, y, { steps: ORDER_STEPS }) ?? []).length > 0,
    ) ?? moments;
  const name = (event: number): string => threadName(trace, trace.thread.get(event));
  const deeds = links.slice(0, LINKS_TOLD).map((link) => {
    if (trace.kind.get(link) === Kind.ThreadStart)
      return `${threadName(trace, trace.a.get(link))} creates ${name(link)}`;
    const created = link === links.at(-1) ? name(second) : 'a thread';
    return `${name(link)} ${trace.kind.get(link) === Kind.Join ? `joins ${threadName(trace, trace.a.get(link))}` : `creates ${created}`}`;
  });
  const story = deeds
    .map((deed, i) => deed + inSite(trace, siteOf(trace, links[i])))
    .join(', and then ');
  const verdict = `These cannot happen at the same time: ${name(first)} has done its part before ${story}, and ${name(second)} does its part only after that. They can deadlock if that order ever changes.`;
  const finding = inversionFinding(trace, ring, moments, verdict);
  return {
    ...finding,
    severity: 'info',
    minor: true,
    title: `${finding.title}, by threads that a ${links.some((link) => trace.kind.get(link) === Kind.Join) ? 'join' : 'create'} keeps apart`,
    places: [
      ...finding.places,
      ...placesOf(
        ...deeds.map((deed, i) => [deed, locationOfSite(trace, siteOf(trace, links[i]))] as const),
      ),
    ],
  };
}

function inversionFinding(
  trace: Trace,
  ring: readonly Link[],
  moments: readonly number[],
  verdict = 'If these ever happen at the same time, the threads deadlock.',
): Finding {
  const cycle = ring.map(({ holds }, i) => ({
    thread: trace.thread.get(moments[i]),
    holds: lockRef(trace, trace.lock.get(holds.event)),
    heldAt: locationOfSite(trace, trace.b.get(holds.event)),
    wants: lockRef(trace, trace.lock.get(moments[i])),
    wantedAt: locationOfSite(trace, trace.b.get(moments[i])),
  })) satisfies CycleEdge[];
  const sentences = cycle.map(
    ({ thread, holds, wants }, i) =>
      `${threadName(trace, thread)} takes ${wants.name}${inSite(trace, trace.b.get(moments[i]))} while it holds ${holds.name}`,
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
    message: `${sentences.slice(0, LINKS_TOLD).join('; ')}${untold > 0 ? `; and so on through ${plural(untold, 'more lock')}` : ''}. ${verdict}`,
    remedy:
      'Choose one order for these locks, by address if they are of one type, and keep to it everywhere. Or take the inner one with a trylock, and let go of the outer one when that fails.',
    lostNs: 0,
    position: last + 1,
    lock: lockRef(trace, trace.lock.get(last)),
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
