/** How locks are listed to a reader. */
import { formatCount } from '../units';
import type { Footprint, LockEntry } from './declaration';

const FAMILY_TITLES: Readonly<Record<NonNullable<LockEntry['family']>, string>> = {
  simple: 'One word',
  queue: 'Queues',
  numa: 'NUMA-aware',
  'readers-writers': 'Readers and writers',
  delegation: 'Delegation',
  'usage-fair': 'Usage-fair',
};

export function familyTitle({ family }: LockEntry): string {
  return family ? FAMILY_TITLES[family] : 'Your own';
}

/** `16`, or `16 + 128 a socket`. */
export function bytesPerLock({ lock, socket }: Footprint): string {
  return formatCount(lock) + (socket ? ` + ${formatCount(socket)} a socket` : '');
}
