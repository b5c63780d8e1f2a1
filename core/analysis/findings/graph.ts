/** Directed graphs over numbers, as a map from each node to its successors. */
export type Graph = ReadonlyMap<number, Iterable<number>>;

interface Visit {
  node: number;
  successors: Iterator<number>;
  index: number;
  low: number;
}

/**
 * The strongly connected components with more than one node, by Tarjan's algorithm. It keeps its
 * own stack, because hand-over-hand locking makes paths of any length.
 */
export function cyclicComponents(graph: Graph): number[][] {
  const components: number[][] = [];
  /** A node's place on `open`, or Infinity once its component is known. */
  const indexes = new Map<number, number>();
  const open: number[] = [];
  const path: Visit[] = [];
  const enter = (node: number): void => {
    const index = open.push(node) - 1;
    indexes.set(node, index);
    path.push({ node, successors: (graph.get(node) ?? [])[Symbol.iterator](), index, low: index });
  };

  for (const root of graph.keys()) {
    if (!indexes.has(root)) enter(root);
    while (path.length > 0) {
      const visit = path[path.length - 1];
      const next = visit.successors.next();
      if (!next.done) {
        const index = indexes.get(next.value);
        if (index === undefined) enter(next.value);
        else visit.low = Math.min(visit.low, index);
        continue;
      }
      path.pop();
      if (visit.low < visit.index) {
        const parent = path[path.length - 1];
        parent.low = Math.min(parent.low, visit.low);
        continue;
      }
      const component = open.splice(visit.index);
      for (const node of component) indexes.set(node, Infinity);
      if (component.length > 1) components.push(component);
    }
  }
  return components;
}

/** The nodes of a shortest cycle through `start`, beginning with it. Empty if there is none. */
export function shortestCycle(graph: Graph, start: number): number[] {
  const cameFrom = new Map([[start, start]]);
  // A map's iterator also visits what is added on the way, which makes it a queue.
  for (const node of cameFrom.keys()) {
    for (const next of graph.get(node) ?? []) {
      if (next === start) {
        const cycle = [node];
        while (cycle[0] !== start) cycle.unshift(cameFrom.get(cycle[0]) ?? start);
        return cycle;
      }
      if (!cameFrom.has(next)) cameFrom.set(next, node);
    }
  }
  return [];
}
