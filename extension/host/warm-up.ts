import type { Session } from '../../core/session';

/** Lays the session's checkpoints in the gaps between queries. */
export function warmUpWhenIdle(session: Session): void {
  setImmediate(() => {
    if (session.warmUp()) warmUpWhenIdle(session);
  });
}
