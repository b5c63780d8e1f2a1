/** Finds rings of dependencies in which every thread could block the one before it, all at once. */
import type { Claim, Dependency } from './lock-order';

export interface Link {
  dependency: Dependency;
  /** What it holds that the link before wants. */
  holds: Claim;
  thread: number;
}

/** Short rings are the easiest to understand, so they are looked for first. */
const RING_SIZES = [2, 3, 4, 1024];
/** The problem is NP-hard, so each size gets this many steps and no more. */
const STEPS = 250_000;

function conflict(x: Claim, y: Claim): boolean {
  return x.node === y.node && !(x.read && y.read);
}

/** `found` returns whether to go on. It may be told of a ring more than once. */
export function searchRings(
  dependencies: readonly Dependency[],
  found: (ring: Link[]) => boolean,
): void {
  const holdersOf = new Map<number, number[]>();
  dependencies.forEach(({ held }, index) => {
    for (const { node } of held)
      if (!holdersOf.get(node)?.push(index)) holdersOf.set(node, [index]);
  });

  let steps = 0;
  let wanted = true;
  /** A ring is only ever started from its first dependency, so that no rotation of it is searched. */
  const extend = (chain: Dependency[], first: number, size: number): void => {
    const { wanted: claim } = chain[chain.length - 1];
    for (const index of holdersOf.get(claim.node) ?? []) {
      if (!wanted || (steps += chain.length) > STEPS * size) return;
      const next = dependencies[index];
      if (index <= first || !next.held.some((held) => conflict(held, claim))) continue;
      if (chain.some((other) => excludes(other, next))) continue;
      const longer = [...chain, next];
      const threads = distinctThreads(longer);
      if (!threads) continue;
      if (chain[0].held.some((held) => conflict(held, next.wanted))) {
        wanted = found(ringOf(longer, threads));
      } else if (longer.length < size) {
        extend(longer, first, size);
      }
    }
  };
  for (const size of RING_SIZES) {
    steps = 0;
    dependencies.forEach((dependency, first) => extend([dependency], first, size));
  }
}

/** Two threads cannot be at these places at once if one lock guards both. */
function excludes(x: Dependency, y: Dependency): boolean {
  return x.wanted.node === y.wanted.node || x.held.some((a) => y.held.some((b) => conflict(a, b)));
}

/** A different thread for each dependency, by bipartite matching, or `undefined`. */
function distinctThreads(chain: readonly Dependency[]): number[] | undefined {
  const linkOf = new Map<number, number>();
  const assign = (link: number, tried: Set<number>): boolean => {
    for (const thread of chain[link].threads.keys()) {
      if (tried.has(thread)) continue;
      tried.add(thread);
      const rival = linkOf.get(thread);
      if (rival !== undefined && !assign(rival, tried)) continue;
      linkOf.set(thread, link);
      return true;
    }
    return false;
  };
  if (!chain.every((_, link) => assign(link, new Set()))) return undefined;
  const threads: number[] = [];
  for (const [thread, link] of linkOf) threads[link] = thread;
  return threads;
}

function ringOf(chain: readonly Dependency[], threads: readonly number[]): Link[] {
  return chain.map((dependency, i) => {
    const { wanted } = chain[(i + chain.length - 1) % chain.length];
    const holds = dependency.held.find((held) => conflict(held, wanted)) ?? dependency.held[0];
    return { dependency, holds, thread: threads[i] };
  });
}
