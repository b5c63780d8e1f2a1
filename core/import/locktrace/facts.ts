/** The `META` chunks: JSON objects, of which a later one adds to those before. */
import { isFault, isLockFile, type Fault, type LockFile } from '../../trace/lock-file';
import { isHypervisor, isOrdoOffsets, isStealTime } from '../../trace/machine-facts';
import type { Hypervisor, OrdoOffsets, StealTime } from '../../trace/machine-facts';
import {
  isAmount,
  isDecimal,
  isFlag,
  isNote,
  isText,
  listOf,
  objectOf,
  type Test,
} from '../../trace/shapes';
import {
  isSimulatedMachine,
  isTraffic,
  type SimulatedMachine,
  type Traffic,
} from '../../trace/simulation';
import type { Note } from '../../trace/tables';
import { decodeJsonObject } from './chunks';
import { malformed } from './cursor';

/** Times and ticks are decimal strings, because they may pass 2^53. */
export interface Facts {
  // Known before the run.
  command?: string[];
  sample?: string;
  scripted?: boolean;
  virtualSockets?: number;
  /** The lock that took the place of the program's. */
  swappedLock?: string;
  contendedOnly?: boolean;
  flightRecorderSeconds?: number;
  hypervisor?: Hypervisor;
  machine?: SimulatedMachine;
  lockFile?: LockFile;

  // Measured as it starts.
  clock?: string;
  startTicks?: string;
  startNs?: string;
  ticksPerMs?: number;
  ordoBoundaryNs?: number;
  ordoOffsets?: OrdoOffsets;
  /** Why the kernel gave no context switches. */
  switchesRefused?: string;
  cpuSockets?: number[];

  // Added when it has ended.
  exitStatus?: number;
  /** The process was running already, and all events are joined ones. */
  attached?: boolean;
  /** Why the recording ended before the program: `max-size`, `outlived` or the system's words. */
  cut?: string;
  /** A flight recorder's events count from here. */
  keptFromNs?: string;
  ringlessEvents?: number;
  lostSwitches?: number;
  notes?: Note[];
  /** Its times count from `startNs`. */
  steal?: StealTime;
  host?: HostFacts;
  traffic?: Traffic;
  fault?: Fault;
}

/** What `HOST` chunks need to be understood. */
export interface HostFacts {
  pid: number;
  vcpuTids: number[];
  /** Two moments, on the host's `CLOCK_MONOTONIC` and on the guest's trace clock. */
  anchors: { ns: string; ticks: string }[];
}

const isAnchor = objectOf<HostFacts['anchors'][0]>({ ns: isDecimal, ticks: isDecimal });
const isHost = objectOf<HostFacts>({
  pid: isAmount,
  vcpuTids: listOf(isAmount),
  anchors: (value) => Array.isArray(value) && value.length === 2 && value.every(isAnchor),
});

const TESTS: Readonly<Record<keyof Facts, Test>> = {
  command: listOf(isText),
  sample: isText,
  scripted: isFlag,
  virtualSockets: isAmount,
  swappedLock: isText,
  contendedOnly: isFlag,
  flightRecorderSeconds: isAmount,
  startTicks: isDecimal,
  startNs: isDecimal,
  ticksPerMs: isAmount,
  ordoBoundaryNs: isAmount,
  switchesRefused: isText,
  cpuSockets: listOf(isAmount),
  exitStatus: isAmount,
  attached: isFlag,
  cut: isText,
  keptFromNs: isDecimal,
  ringlessEvents: isAmount,
  lostSwitches: isAmount,
  notes: listOf(isNote),
  clock: isText,
  hypervisor: isHypervisor,
  ordoOffsets: isOrdoOffsets,
  steal: isStealTime,
  host: isHost,
  machine: isSimulatedMachine,
  traffic: isTraffic,
  lockFile: isLockFile,
  fault: isFault,
};

/** Keys that this version does not know are left out. */
export function decodeFacts(payload: Uint8Array): Facts {
  const object = decodeJsonObject(payload);
  const known = Object.entries(TESTS).filter(([key]) => key in object);
  if (known.some(([key, test]) => !test(object[key]))) throw malformed();
  return Object.fromEntries(known.map(([key]) => [key, object[key]]));
}
