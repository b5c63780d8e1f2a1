import type { TimeRange } from '../../protocol/statistics';
import { oncePerTrace } from '../../trace/derived';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { wholeLockTable } from '../lock-table';
import { SectionWalker, type Section } from '../sections';

const EXAMINED = 128;

/** The contended locks with the most waiting. Findings about cost look only at these. */
export const contendedLocks = oncePerTrace((trace): number[] => {
  const table = wholeLockTable(trace);
  return table.ranked.filter((lock) => table.totalsOf(lock).contended > 0).slice(0, EXAMINED);
});

/** The `acquire` event of the wanted section that made others wait longest. */
export function costliestSection(
  trace: Trace,
  lock: number,
  isWanted: (section: Section) => boolean,
  range?: TimeRange,
): number {
  let costliest = NONE;
  let most = -1;
  new SectionWalker(trace, range).walk(lock, (section) => {
    if (section.acquire === NONE || section.blameNs <= most || !isWanted(section)) return;
    costliest = section.acquire;
    most = section.blameNs;
  });
  return costliest;
}
