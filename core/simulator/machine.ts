/** The machine that `--machine` names: a shape such as 8x28, or a JSON file. */
import * as v from 'valibot';
import { UserError } from '../errors';
import { LATENCIES, MOST_CORES, type Latencies, type MachineModel } from '../trace/simulation';
import { formatCount } from '../units';

export const PAPERS_MACHINE = '8x28';

const CYCLE_NS = 1 / 2.2;
/** docs/simulator.md gives the source of each. None is fitted to a lock or a result. */
export const USUAL_LATENCIES: Latencies = {
  hitNs: Number(CYCLE_NS.toFixed(2)),
  atomicNs: Math.round(18 * CYCLE_NS),
  withinSocketNs: 47,
  acrossSocketsNs: 134,
  pauseNs: Math.round(40 * CYCLE_NS),
  clockNs: 20,
  stackSwitchNs: 47 / 2,
  systemCallNs: 100,
  wakeCallNs: 960,
  wakeNs: 2500,
  contextSwitchNs: 750,
  sliceNs: 3_000_000,
};

/** With a transfer across sockets, it gives the largest boundary that the thesis measured. */
export const USUAL_SKEW_NS = 1100 - USUAL_LATENCIES.acrossSocketsNs;

const MOST_SKEW_NS = 1e6;
const SKEW = `must be a number of nanoseconds from 0 to ${formatCount(MOST_SKEW_NS)}`;
const [SHORTEST_NS, LONGEST_NS] = [0.001, 1e9];
const COUNT = 'must be a whole number of 1 or more';
const TIME = `must be a number of nanoseconds from ${SHORTEST_NS} to ${formatCount(LONGEST_NS)}`;
const count = v.pipe(v.number(COUNT), v.integer(COUNT), v.minValue(1, COUNT));
const time = v.pipe(v.number(TIME), v.minValue(SHORTEST_NS, TIME), v.maxValue(LONGEST_NS, TIME));

function keysOf(keys: readonly string[]): (issue: v.StrictObjectIssue) => string {
  return ({ expected }) =>
    expected === 'never'
      ? `is no key that a machine has. They are ${keys.join(', ')}`
      : expected === 'Object'
        ? 'must be an object'
        : 'is missing';
}

const FIELDS = {
  name: v.optional(v.string('must be text')),
  notes: v.optional(v.unknown()),
  sockets: count,
  cores: count,
  skewNs: v.optional(v.pipe(v.number(SKEW), v.minValue(0, SKEW), v.maxValue(MOST_SKEW_NS, SKEW))),
  latencies: v.optional(
    v.strictObject(v.entriesFromList(LATENCIES, v.optional(time)), keysOf(LATENCIES)),
  ),
};
const schema = v.strictObject(FIELDS, keysOf(Object.keys(FIELDS)));

/** `undefined` unless the text has the form of a shape. */
export function machineOfShape(text: string): MachineModel | undefined {
  const [, sockets, cores] = /^\s*(\d+)\s*[x×*]\s*(\d+)\s*$/i.exec(text) ?? [];
  return sockets ? machineOf({ sockets: Number(sockets), cores: Number(cores) }) : undefined;
}

/** Latencies that are left out have their usual value. */
export function machineOf(json: unknown): MachineModel {
  const parsed = v.safeParse(schema, json, { abortEarly: true });
  if (!parsed.success) {
    const [issue] = parsed.issues;
    const path = v.getDotPath(issue);
    throw new UserError(`${path === null ? 'it' : `"${path}"`} ${issue.message}.`);
  }
  const { name, sockets, cores, latencies, skewNs } = parsed.output;
  if (sockets * cores > MOST_CORES) {
    throw new UserError(
      `it has ${formatCount(sockets * cores)} cores, and the limit is ${formatCount(MOST_CORES)}.`,
    );
  }
  return { name, sockets, cores, latencies: { ...USUAL_LATENCIES, ...latencies }, skewNs };
}
