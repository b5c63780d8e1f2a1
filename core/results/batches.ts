import { Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';

/**
 * The mean size of a combiner's batches, a shuffler's groups, a cohort's turns with the global
 * lock, or CNA's runs ahead of its secondary queue. `undefined` if the trace has none.
 */
export function meanBatch({ kind, lock, a, b, length, locks }: Trace): number | undefined {
  /** By lock: the size so far of the one under way. */
  const open = new Map<number, number>();
  let [batches, members] = [0, 0];
  const add = (size = 0): void => {
    batches += Number(size > 0);
    members += Math.max(size, 0);
  };
  const close = (target: number): void => {
    add(open.get(target));
    open.delete(target);
  };
  for (let event = 0; event < length; event++) {
    const target = lock.get(event);
    switch (kind.get(event)) {
      case Kind.BatchEnd:
        add(a.get(event));
        break;
      case Kind.Group:
      case Kind.Shuffle:
      case Kind.GlobalPass:
        open.set(target, b.get(event));
        break;
      case Kind.Shuffler:
        if (b.get(event) === 1) close(target);
        break;
      case Kind.Defer:
        if (target !== NONE && locks[target].kind === 'cna' && !open.has(target))
          open.set(target, 1);
        break;
      case Kind.Acquire:
        if (open.size > 0 && open.has(target) && locks[target].kind === 'cna')
          open.set(target, (open.get(target) ?? 0) + 1);
        break;
      case Kind.GlobalRelease:
      case Kind.Splice:
        close(target);
        break;
      default:
    }
  }
  for (const size of open.values()) add(size);
  return batches > 0 ? members / batches : undefined;
}
