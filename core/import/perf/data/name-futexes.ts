import { appendTo } from '../../../groups';
import { hexOf, type KernelLog } from '../kernel-log';
import type { Symbolizer } from '../symbols';
import type { Mapping, Processes } from './processes';

/** Names each futex that is a global variable after it. */
export function nameFutexes(log: KernelLog, processes: Processes, symbolizer: Symbolizer): void {
  const byMapping = new Map<Mapping, { lock: number; distance: number }[]>();
  log.places.forEach(({ address, pid }, lock) => {
    const at = BigInt(`0x${hexOf(address)}`);
    const mapping = pid > 0 ? processes.mappingBelow(pid, at) : undefined;
    if (mapping) appendTo(byMapping, mapping, { lock, distance: Number(at - mapping.start) });
  });
  for (const [mapping, locks] of byMapping) {
    const names = symbolizer.variables(
      mapping,
      mapping.offset,
      locks.map(({ distance }) => distance),
    );
    locks.forEach(({ lock }, i) => (log.tables.locks[lock].name ||= names[i] ?? ''));
  }
}
