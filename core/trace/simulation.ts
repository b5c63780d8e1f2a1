/** What a trace knows of the simulated machine that it ran on. Every format stores it as this JSON. */
import { Kind } from './schema';
import { isAmount, isText, objectOf, optional, type Test } from './shapes';

export const LATENCIES = [
  'hitNs',
  'atomicNs',
  'withinSocketNs',
  'acrossSocketsNs',
  'pauseNs',
  'clockNs',
  'stackSwitchNs',
  'systemCallNs',
  'wakeCallNs',
  'wakeNs',
  'contextSwitchNs',
  'sliceNs',
] as const;
export type Latencies = Record<(typeof LATENCIES)[number], number>;

export const MOST_CORES = 1024;

export interface MachineModel {
  name?: string;
  sockets: number;
  /** Of each socket. Cores are numbered socket by socket. */
  cores: number;
  latencies: Latencies;
  /** How far the fastest core's clock is ahead of the slowest's, if not as usual. */
  skewNs?: number;
}

export interface SimulatedMachine extends MachineModel {
  seed: number;
}

/** What a cache line is to its lock, with the kind of event that moves one. */
export const LINE_KINDS = {
  word: Kind.WordTransfer,
  node: Kind.NodeTransfer,
  data: Kind.DataTransfer,
  stack: Kind.StackTransfer,
  other: Kind.OtherTransfer,
} as const;
export type LineRole = keyof typeof LINE_KINDS;
export const LINE_ROLES = Object.keys(LINE_KINDS) as LineRole[];

export interface Transfers {
  within: number;
  across: number;
}

export const TIME_PARTS = ['workNs', 'dataNs', 'otherLinesNs', 'handOffNs'] as const;
/** Inside exclusive sections: work, and stalls for two kinds of line. Then the time between two. */
export type SectionTime = Record<(typeof TIME_PARTS)[number], number>;

export const TIME_LABELS: Readonly<Record<keyof SectionTime, string>> = {
  workNs: 'work',
  dataNs: 'fetching data',
  otherLinesNs: 'fetching other lines',
  handOffNs: 'hand-off',
};

/** Totals of the whole run, over all locks. */
export interface Traffic {
  sections: number;
  exclusiveSections: number;
  transfers: Record<LineRole, Transfers>;
  time: SectionTime;
  /** Combiners' batches, and the sections that they ran for others. */
  batches: number;
  combined: number;
}

function each(keys: readonly string[], test: Test): Test {
  return objectOf<Record<string, unknown>>(Object.fromEntries(keys.map((key) => [key, test])));
}

const hasMachineFields = objectOf<SimulatedMachine>({
  name: optional(isText),
  sockets: isAmount,
  cores: isAmount,
  seed: isAmount,
  latencies: each(LATENCIES, isAmount),
  skewNs: optional(isAmount),
});

export function isSimulatedMachine(value: unknown): value is SimulatedMachine {
  if (!hasMachineFields(value)) return false;
  const { sockets, cores } = value;
  return (
    [sockets, cores].every((count) => Number.isInteger(count) && count > 0) &&
    sockets * cores <= MOST_CORES
  );
}

export const isTraffic = objectOf<Traffic>({
  sections: isAmount,
  exclusiveSections: isAmount,
  transfers: each(LINE_ROLES, each(['within', 'across'], isAmount)),
  time: each(TIME_PARTS, isAmount),
  batches: isAmount,
  combined: isAmount,
});

export function shapeOf({ sockets, cores }: Pick<MachineModel, 'sockets' | 'cores'>): string {
  return `${sockets}×${cores}`;
}

export function allTransfers({ transfers }: Traffic): Transfers {
  const sum = (key: keyof Transfers): number =>
    LINE_ROLES.reduce((total, role) => total + transfers[role][key], 0);
  return { within: sum('within'), across: sum('across') };
}

/** For one exclusive section. */
export function sectionTimeOf({ time, exclusiveSections }: Traffic): SectionTime | undefined {
  const parts = TIME_PARTS.map((part) => [part, time[part] / exclusiveSections]);
  return exclusiveSections > 0 ? (Object.fromEntries(parts) as SectionTime) : undefined;
}
