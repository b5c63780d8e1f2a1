import type { LockDetail } from '../../protocol/statistics';
import { oncePerTrace } from '../../trace/derived';
import { lockDetails, lockTable } from '../survey';

const EXAMINED = 128;

/** The contended locks with the most waiting. Findings about cost look only at these. */
export const contendedLocks = oncePerTrace((trace): LockDetail[] => {
  const { ranked, columns } = lockTable(trace);
  return lockDetails(
    trace,
    ranked.filter((lock) => columns.contended[lock] > 0).slice(0, EXAMINED),
  );
});
