import type { LockView } from '../../core/protocol';

/** Whether the waiters stand in a band of the lock's own, and not in the row beside the word. */
export function hasStructure({ jobs, publication, ranking, hierarchy, server }: LockView): boolean {
  return [jobs, publication, ranking, hierarchy, server].some(Boolean);
}
