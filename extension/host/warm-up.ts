import { setImmediate } from 'node:timers/promises';
import type { Session } from '../../core/session';

/**
 * Lays the session's checkpoints in the gaps between queries. A debugger waits for that, because
 * any step may come to a lock that would otherwise be replayed from its start.
 */
export async function warmUpWhenIdle(session: Session): Promise<void> {
  do await setImmediate();
  while (session.warmUp());
}
