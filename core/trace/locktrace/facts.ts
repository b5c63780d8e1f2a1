/** The `META` chunks: JSON objects, of which a later one adds to those before. */
import type { Note } from '../tables';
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

  // Measured as it starts.
  startTicks?: string;
  startNs?: string;
  ticksPerMs?: number;
  ordoBoundaryNs?: number;
  /** Why the kernel gave no context switches. */
  switchesRefused?: string;
  cpuSockets?: number[];

  // Added when it has ended.
  exitStatus?: number;
  /** Why the recording ended before the program: `max-size`, `outlived` or the system's words. */
  cut?: string;
  /** A flight recorder's events count from here. */
  keptFromNs?: string;
  ringlessEvents?: number;
  lostSwitches?: number;
  notes?: Note[];
}

type Test = (value: unknown) => boolean;
const isText: Test = (value) => typeof value === 'string';
const isFlag: Test = (value) => typeof value === 'boolean';
const isAmount: Test = (value) => typeof value === 'number' && value >= 0 && value < 2 ** 53;
const isDecimal: Test = (value) => typeof value === 'string' && /^\d{1,20}$/.test(value);
const isNote: Test = (value) => {
  const { level, label, text } = (value ?? {}) as Record<string, unknown>;
  return isText(level) && isText(label) && isText(text);
};
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);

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
  cut: isText,
  keptFromNs: isDecimal,
  ringlessEvents: isAmount,
  lostSwitches: isAmount,
  notes: listOf(isNote),
};

/** Keys that this version does not know are left out. */
export function decodeFacts(payload: Uint8Array): Facts {
  const object = decodeJsonObject(payload);
  const known = Object.entries(TESTS).filter(([key]) => key in object);
  if (known.some(([key, test]) => !test(object[key]))) throw malformed();
  return Object.fromEntries(known.map(([key]) => [key, object[key]]));
}
