/** In which order threads take locks: the raw material of an inversion. */
import { Flag, Kind, NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { indexedPass, stretchesOf, walk, type Walk } from '../../trace/walk';
import { cyclicComponents } from './graph';
import type { ThreadOrder } from './thread-order';

/** One life of a lock, held or wanted. A lock that is destroyed and made again is a new node. */
export interface Claim {
  node: number;
  read: boolean;
  /** The first `acquire` event of this kind. */
  event: number;
}

/** A blocking acquisition under other locks, and the threads that made it. */
export interface Dependency {
  held: Claim[];
  wanted: Claim;
  /** For each thread, its first such `acquire`. */
  threads: Map<number, number>;
  /** The same for each stretch between a thread's creates and joins, up to `MAX_STRETCHES`. */
  stretches: Map<number, number>;
}

/** Bounds the memory, counted in held locks over all dependencies. */
const MAX_CLAIMS = 500_000;
export const MAX_STRETCHES = 256;

/** The dependencies that could take part in a cycle. As a rule there are none. */
export function suspectDependencies(trace: Trace, order: () => ThreadOrder): Dependency[] {
  const components = nestingPass.of(trace);
  if (components.length === 0) return [];
  const componentOf = new Map(components.flatMap((nodes, c) => nodes.map((node) => [node, c])));

  const dependencies = new Map<string, Dependency>();
  const isRead = (event: number): boolean => (trace.flags.get(event) & Flag.Read) !== 0;
  let claims = 0;
  const nesting = nestingWalk(trace, (event, node, { events, nodes }) => {
    const component = componentOf.get(node);
    if (component === undefined || trace.flags.get(event) & Flag.Try) return;
    if (!nodes.some((other) => other !== node && componentOf.get(other) === component)) return;
    let key = `${isRead(event) ? ~node : node}`;
    for (let i = 0; i < nodes.length; i++) key += ` ${isRead(events[i]) ? ~nodes[i] : nodes[i]}`;

    let dependency = dependencies.get(key);
    if (!dependency) {
      if ((claims += nodes.length) > MAX_CLAIMS) return;
      const held = events.map((e, i) => ({ node: nodes[i], read: isRead(e), event: e }));
      dependency = {
        held,
        wanted: { node, read: isRead(event), event },
        threads: new Map(),
        stretches: new Map(),
      };
      dependencies.set(key, dependency);
    }
    const thread = trace.thread.get(event);
    if (!dependency.threads.has(thread)) dependency.threads.set(thread, event);
    const { stretches } = dependency;
    const stretch = order().stretchOf(event);
    if (stretches.size < MAX_STRETCHES && !stretches.has(stretch)) stretches.set(stretch, event);
  });
  walk(nesting, stretchesOf(trace));
  return [...dependencies.values()];
}

/**
 * The sets of locks that lie on cycles. An edge from the innermost held lock is enough: the outer
 * ones have a path to that already.
 */
export const nestingPass = indexedPass('nesting', (trace) => {
  const graph = new Map<number, Set<number>>();
  const { take } = nestingWalk(trace, (_event, node, { nodes }) => {
    const innermost = nodes[nodes.length - 1];
    if (!graph.get(innermost)?.add(node)) graph.set(innermost, new Set([node]));
  });
  return { take, finish: () => cyclicComponents(graph) };
});

interface Held {
  events: number[];
  nodes: number[];
}

/** Visits each acquisition by a thread that holds another lock. */
function nestingWalk(
  trace: Trace,
  visit: (event: number, node: number, held: Held) => void,
): Walk<void> {
  const { kind, flags, lock, thread } = trace;
  const heldBy = trace.threads.map((): Held => ({ events: [], nodes: [] }));
  const nodeOf = Int32Array.from(trace.locks.keys());
  const writerOf = new Int32Array(trace.locks.length).fill(NONE);
  let nextNode = trace.locks.length;

  const takeEvent = (event: number): void => {
    const target = lock.get(event);
    const exclusive = !(flags.get(event) & Flag.Read);
    if (flags.get(event) & Flag.Recursive) return;
    if (kind.get(event) === Kind.Acquire) {
      // The holder before may have died, or its release may be missing.
      if (writerOf[target] !== NONE) drop(heldBy[writerOf[target]], nodeOf[target]);
      writerOf[target] = exclusive ? thread.get(event) : NONE;
      const held = heldBy[thread.get(event)];
      if (held.nodes.length > 0) visit(event, nodeOf[target], held);
      held.events.push(event);
      held.nodes.push(nodeOf[target]);
    } else if (kind.get(event) === Kind.Release) {
      const holder = exclusive && writerOf[target] !== NONE ? writerOf[target] : thread.get(event);
      drop(heldBy[holder], nodeOf[target]);
      if (exclusive) writerOf[target] = NONE;
    } else if (kind.get(event) === Kind.Destroy && target !== NONE) {
      if (writerOf[target] !== NONE) drop(heldBy[writerOf[target]], nodeOf[target]);
      writerOf[target] = NONE;
      nodeOf[target] = nextNode++;
    } else if (kind.get(event) === Kind.Lost) {
      heldBy[thread.get(event)] = { events: [], nodes: [] };
    }
  };
  return {
    take({ ordinary }) {
      for (let i = 0; i < ordinary.length; i++) takeEvent(ordinary[i]);
    },
    finish: () => undefined,
  };
}

function drop({ events, nodes }: Held, node: number): void {
  if (nodes[nodes.length - 1] === node) {
    events.pop();
    nodes.pop();
    return;
  }
  const index = nodes.lastIndexOf(node);
  if (index < 0) return;
  events.splice(index, 1);
  nodes.splice(index, 1);
}
