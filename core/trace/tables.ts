/** What a trace knows besides its events. Events refer to these tables by index. */
import type { Fault, LockFile } from './lock-file';
import type { Hypervisor, OrdoOffsets, StealTime } from './machine-facts';
import type { SimulatedMachine, Traffic } from './simulation';

export interface ThreadInfo {
  tid: number;
  /** 0 where unknown. */
  pid: number;
  /** Empty where the thread has no name. */
  name: string;
}

export interface LockInfo {
  /** Unique in the trace. A new lock at an old address has a new id. */
  id: string;
  name: string;
  /** A name from the lock catalogue, a kind such as `mutex` or `condvar`, or `unknown`. */
  kind: string;
  /** The site that made or first took the lock, or `NONE`. */
  site: number;
  /** In its module's file, or else in its process. A fork's copy of a lock has the same. */
  address?: number;
  /** The settings that the lock ran with, such as `batchLimit`. */
  settings?: Readonly<Record<string, number | string>>;
}

export interface SourceLocation {
  /** Empty without debug information. Lockscope's own sources are relative to its root. */
  file: string;
  /** 0 where unknown. */
  line: number;
  function: string;
  /** The executable or library, where known. */
  module?: string;
}

/** Where the program called a lock from. */
export interface Site {
  /** Innermost first, inlined calls included. Never empty. */
  frames: SourceLocation[];
  /** The index of the frame to show: the first one outside lock wrappers. */
  user: number;
  /** The stack was taken for a sample of the uncontended acquisitions. */
  sampled?: boolean;
  /** How the source calls the lock in the user's line. */
  variable?: string;
}

/** Something that the user must know to read the trace rightly. */
export interface Note {
  /** `origin` labels what is virtual, emulated, simulated, scripted or inferred. */
  level: 'origin' | 'info' | 'warning';
  /** A few words, for a badge. */
  label: string;
  text: string;
}

export interface TraceMeta {
  /** `locktrace`, `jsonl`, and so on. */
  format: string;
  command: string[];
  sample?: string;
  exitStatus?: number;
  /** How many samples a perf recording has, of whatever event. */
  samples?: number;
  /** The source's clock, by perf's name for it, where it says. `perf` is perf's own. */
  clock?: string;
  /** Time 0 on the source's clock in nanoseconds, in decimal because it may pass 2^53. */
  epoch: string;
  /** Events on different CPUs that lie closer than this have no order in time. */
  ordoBoundaryNs?: number;
  ordoOffsets?: OrdoOffsets;
  hypervisor?: Hypervisor;
  steal?: StealTime;
  machine?: SimulatedMachine;
  traffic?: Traffic;
  lockFile?: LockFile;
  fault?: Fault;
  virtualSockets: boolean;
  /** Where `preempt` and `resume` come from. */
  scheduling: 'measured' | 'inferred' | 'none';
  /** What was kept: everything, only contended sections, or only the end of the run. */
  coverage: 'all' | 'contended' | 'tail';
  lostEvents: number;
  /** The file ends before the recording did. */
  truncated: boolean;
  notes: Note[];
}

export function userFrame(site: Site): SourceLocation {
  return site.frames[site.user];
}

/** Reads a lock's settings from `key=value key=value`. */
export function settingsOf(text: string): Record<string, number | string> {
  const pairs = [...text.matchAll(/([^ =]+)=([^ ]*)/g)];
  return Object.fromEntries(
    pairs.map(([, key, value]) => [key, /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value]),
  );
}

/** Where no symbol covers an address, the address stands for the function. */
export function isUnnamed(frame: SourceLocation): boolean {
  return frame.function === '' || frame.function.startsWith('0x');
}
