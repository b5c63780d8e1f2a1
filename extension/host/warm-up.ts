import { setImmediate } from 'node:timers/promises';
import type { IndexPart, Session } from '../../core/session';

/** Makes parts of the session's index in the gaps between queries. By default it makes all. */
export async function warmUpWhenIdle(
  session: Session,
  parts?: readonly IndexPart[],
): Promise<void> {
  do await setImmediate();
  while (session.warmUp(parts));
}
