/** The saved form of a comparison or a sweep: JSON that begins by saying so. */
import * as v from 'valibot';
import { UserError } from '../errors';
import { CASES, GUEST_FIGURES, METRICS, type MetricId, type Results } from '../protocol';
import { isSimulatedMachine, TIME_PARTS, type SimulatedMachine } from '../trace/simulation';
import { FORMAT, isResults } from './signature';

const VERSION = 1;

const amount = v.pipe(v.number(), v.finite(), v.minValue(0));
const threads = v.pipe(v.number(), v.integer(), v.minValue(1));
const figures = v.object(v.entriesFromList(Object.keys(METRICS) as MetricId[], v.optional(amount)));
const measured = {
  figures,
  lowest: v.optional(figures),
  highest: v.optional(figures),
  sectionTime: v.optional(v.object(v.entriesFromList(TIME_PARTS, amount))),
};
const heading = {
  title: v.string(),
  notes: v.array(
    v.object({
      level: v.picklist(['origin', 'info', 'warning']),
      label: v.string(),
      text: v.string(),
    }),
  ),
};
const breakdown = v.object({
  guests: v.array(
    v.object({
      name: v.string(),
      enlightened: v.boolean(),
      ...v.entriesFromList(GUEST_FIGURES, amount),
    }),
  ),
  cases: v.pipe(
    v.array(
      v.object({
        case: v.picklist(CASES),
        ...v.entriesFromList(['count', 'awayNs', 'lostNs', 'spinNs'], amount),
        worst: v.nullable(v.object({ position: amount, lock: amount })),
      }),
    ),
    v.length(CASES.length),
  ),
});
const run = v.object({
  label: v.string(),
  acquisitions: amount,
  mainLock: v.optional(v.string()),
  exitStatus: v.optional(amount),
  trace: v.optional(v.string()),
  vcpus: v.optional(breakdown),
  ...measured,
});
const change = v.object({
  type: v.picklist(['cause', 'class']),
  label: v.string(),
  waitNs: v.pipe(v.array(amount), v.minLength(1)),
});
const point = v.object({ threads, oversubscribed: v.boolean(), ...measured });
const bytes = v.object({
  lock: amount,
  waiter: amount,
  holder: amount,
  socket: v.optional(amount),
});
const step = v.object({
  label: v.string(),
  settings: v.array(v.string()),
  caveat: v.optional(v.string()),
  ...measured,
});

const schema: v.GenericSchema<unknown, Results> = v.variant('kind', [
  v.object({
    kind: v.literal('comparison'),
    ...heading,
    runs: v.array(run),
    changes: v.optional(v.array(change)),
  }),
  v.object({
    kind: v.literal('sweep'),
    ...heading,
    cpus: threads,
    socketEnds: v.array(threads),
    machine: v.optional(v.custom<SimulatedMachine>(isSimulatedMachine)),
    series: v.array(
      v.object({ label: v.string(), points: v.array(point), bytes: v.optional(bytes) }),
    ),
    factors: v.array(
      v.object({
        lock: v.string(),
        threads,
        oversubscribed: v.boolean(),
        steps: v.array(step),
        baseline: v.optional(amount),
      }),
    ),
  }),
]);

export function encodeResults(results: Results): string {
  return `${JSON.stringify({ format: FORMAT, version: VERSION, ...results }, undefined, 2)}\n`;
}

/** Keys that this version does not know are left out. */
export function decodeResults(text: string): Results {
  if (!isResults(text)) throw new UserError('it is no result of "compare" or "bench".');
  let json: { version?: unknown };
  try {
    json = JSON.parse(text) as typeof json;
  } catch {
    throw new UserError('it is cut short or damaged.');
  }
  if (json.version !== VERSION) throw new UserError('it is from another release of Lockscope.');
  const parsed = v.safeParse(schema, json, { abortEarly: true });
  if (parsed.success) return parsed.output;
  throw new UserError(`it is damaged at ${v.getDotPath(parsed.issues[0]) ?? 'its top level'}.`);
}
