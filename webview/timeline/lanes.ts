/** Which lane lies in which row. Only the rows in sight are ever listed. */
import type { LaneId, LaneView, Overview } from '../../core/protocol';
import { byName, threadName } from '../viewer-context';

export const LANE_HEIGHT = 18;
export const AXIS_HEIGHT = 18;

export interface LaneGroup {
  title: string;
  count: number;
  lane(index: number): LaneId;
}

/** The staged lock's users come first among the threads. */
export function laneGroups(overview: Overview, users: readonly number[]): LaneGroup[] {
  const { virtual } = overview;
  const using = new Set(users);
  const bystanders = new Set(overview.bystanders);
  // An emulated neighbour's threads, and QEMU's own, would only push the vCPUs out of sight.
  const onlyUsers = virtual && (virtual.source === 'emulated' || overview.mainLock === null);
  const listed = overview.threads.filter(({ thread }) =>
    onlyUsers ? using.has(thread) : !bystanders.has(thread),
  );
  const threads = listed.toSorted(
    (a, b) => Number(using.has(b.thread)) - Number(using.has(a.thread)) || byName(a, b),
  );
  const groups: LaneGroup[] = [
    {
      title: 'Threads',
      count: threads.length,
      lane: (i) => ({ kind: 'thread', index: threads[i].thread }),
    },
    {
      title: 'vCPUs',
      count: virtual?.vcpus.length ?? 0,
      lane: (index) => ({ kind: 'vcpu', index }),
    },
    {
      title: 'pCPUs',
      count: virtual?.pcpus.length ?? 0,
      lane: (index) => ({ kind: 'pcpu', index }),
    },
    {
      title: virtual?.source === 'guest' ? "Guest's CPUs" : 'CPUs',
      // An emulated vCPU only ever runs its one thread.
      count: virtual?.source === 'emulated' ? 0 : overview.cpus.length,
      lane: (i) => ({ kind: 'cpu', index: overview.cpus[i] }),
    },
    {
      title: 'Locks',
      // A lone lock already has the lane that stays on top.
      count: overview.lockCount > 1 ? overview.lockCount : 0,
      lane: (index) => ({ kind: 'ranked-lock', index }),
    },
  ];
  return groups.filter(({ count }) => count > 0);
}

export function countLanes(groups: readonly LaneGroup[]): number {
  return groups.reduce((sum, { count }) => sum + count, 0);
}

export function lanesFrom(groups: readonly LaneGroup[], first: number, rows: number): LaneId[] {
  const lanes: LaneId[] = [];
  let skip = first;
  for (const group of groups) {
    for (let i = skip; i < group.count && lanes.length < rows; i++) lanes.push(group.lane(i));
    skip = Math.max(skip - group.count, 0);
  }
  return lanes;
}

/** The row of a thread's lane, or -1. The threads come first. */
export function rowOfThread(groups: readonly LaneGroup[], thread: number): number {
  const group = groups.at(0);
  for (let row = 0; group && row < group.count; row++) {
    const { kind, index } = group.lane(row);
    if (kind === 'thread' && index === thread) return row;
  }
  return -1;
}

export function laneLabel(overview: Overview, { id, lock }: LaneView): string {
  if (id.kind === 'thread') return threadName(overview, id.index);
  const { virtual } = overview;
  if (virtual && id.kind === 'pcpu') return `pCPU ${virtual.pcpus[id.index]}`;
  if (virtual && id.kind === 'vcpu') {
    const { vcpu, guest } = virtual.vcpus[id.index];
    return `vCPU ${vcpu}${guest > 0 ? ` ${virtual.guests[guest].name}` : ''}`;
  }
  const where = virtual?.source === 'guest' ? 'on vCPU' : 'CPU';
  return id.kind === 'cpu' ? `${where} ${id.index}` : (lock?.name ?? '');
}
