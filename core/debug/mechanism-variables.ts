/** The variables that a lock's mechanisms add to it. */
import type { LockView } from '../protocol/frame';
import { list, type Members, type Value } from './values';

export function mechanismMembers(
  view: LockView,
  thread: (thread: number | null) => Value,
): Members {
  const { shuffling, combining } = view;
  return {
    ...(shuffling && {
      shuffler: () => thread(shuffling.shuffler),
      scanned: () => thread(shuffling.scanned),
      batch: () => shuffling.batch,
      batchLimit: () => shuffling.limit,
    }),
    ...(combining && {
      combiner: () => thread(combining.combiner),
      served: () => list(combining.served.map(thread)),
      batch: () => combining.count,
      batchLimit: () => combining.limit,
    }),
  };
}
