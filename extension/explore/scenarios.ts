/** What is explored besides the schedule: how many threads do how much, and with which settings. */

export interface Scenario {
  threads: number;
  ops: number;
  sockets: number;
  /** Each is `key=value`. The user's own are not among them. */
  settings: readonly string[];
  /** The steps for which a waiter may be left to spin, in case it gives up and parks. */
  patience: number;
}

/** What the user has fixed. */
export interface Fixed {
  threads?: number;
  ops?: number;
  sockets?: number;
  settings?: readonly string[];
}

export const MOST_THREADS = 12;

type Choices = Readonly<Record<string, readonly (number | string)[] | undefined>>;

/** Limits so low that a short run reaches them. A lock ignores the settings that it does not heed. */
const LOCK_SETTINGS: Choices = {
  parker: ['block', 'spin-then-block'],
  parkAfter: [0, 1, 4],
  spinLimit: [1, 64],
  batchLimit: [1, 2, 3],
  earlyWake: [0],
  policy: ['priority', 'usage'],
  passRole: [0],
  resumeScan: [0],
  stealing: [0],
  directSwitch: [0],
  numa: [0],
  moveTls: [0],
  maxAge: [1],
  batchTimeUs: [1, 10],
  combinerSliceUs: [5],
  sliceUs: [1, 10],
  localStealing: [1],
  staleUs: [1, 1000],
  linger: [0, 1],
  inhibit: [0, 0],
};

/** The first value makes the sample short, and is always set. */
const SAMPLE_SETTINGS: Readonly<Record<string, Choices | undefined>> = {
  counter: { lines: [1] },
  'readers-writers': { writePercent: [50, 25, 75] },
  nested: { delayRelease: [1, 0] },
  'two-groups': { durationMs: [1], shortUs: [100], longUs: [300], fullQueue: [0] },
  philosophers: { reachUs: [0] },
};

/** Threads and operations. A waiter is moved or set aside only in a queue of four. */
const SIZES = [
  [3, 2],
  [5, 2],
  [4, 3],
  [6, 1],
  [2, 4],
  [6, 2],
  [3, 3],
  [8, 2],
] as const;

/** Finding out that a loop never gives up takes that many steps, so only some scenarios ask. */
const [SHORT_PATIENCE, LONG_PATIENCE] = [1 << 13, 1 << 18];

export function sampleSettings(sample: string): string[] {
  return Object.entries(SAMPLE_SETTINGS[sample] ?? {}).map(([key, all]) => `${key}=${all?.[0]}`);
}

function scenario(fixed: Fixed, drawn: Scenario): Scenario {
  const { threads = drawn.threads, ops = drawn.ops, sockets = drawn.sockets } = fixed;
  const keyOf = (setting: string): string => setting.split('=')[0];
  const taken = new Set(fixed.settings?.map(keyOf));
  const settings = drawn.settings.filter((setting) => !taken.has(keyOf(setting)));
  return { ...drawn, threads, ops, sockets, settings };
}

/** The smaller one is searched more deeply. */
export function systematicScenarios(fixed: Fixed): Scenario[] {
  return (fixed.threads === undefined ? [2, 3] : [fixed.threads]).map((threads) =>
    scenario(fixed, {
      threads,
      ops: 2,
      sockets: 2,
      settings: ['parkAfter=1'],
      patience: LONG_PATIENCE,
    }),
  );
}

export function randomScenario(
  sample: string,
  fixed: Fixed,
  round: number,
  seed: number,
): Scenario {
  const below = randomNumbers(seed);
  const [queued, ops] = SIZES[round % SIZES.length];
  // There, only every other thread asks for the outer lock.
  const threads =
    sample === 'nested' && round % 3 > 0 ? Math.min(2 * queued, MOST_THREADS) : queued;
  const own = Object.entries(SAMPLE_SETTINGS[sample] ?? {});
  const choices = [
    ...Object.entries(LOCK_SETTINGS),
    ...own.filter(([, all = []]) => all[1] !== undefined),
  ];
  // A setting keeps its default as often as it takes any two of its other values.
  const settings = choices.flatMap(([key, values = []]) => {
    const value = values.at(below(values.length + 2));
    return value === undefined ? [] : [`${key}=${value}`];
  });
  const patience = round % 9 === 8 ? LONG_PATIENCE : SHORT_PATIENCE;
  return scenario(fixed, { threads, ops, sockets: [2, 2, 2, 1, 3][below(5)], settings, patience });
}

/** The scenarios that are one step simpler. */
export function simpler(fixed: Fixed, from: Scenario): Scenario[] {
  const { threads, ops, sockets, settings } = from;
  return [
    ...(settings.length > 1 ? [{ ...from, settings: [] }] : []),
    ...(threads > 2 && fixed.threads === undefined ? [{ ...from, threads: threads - 1 }] : []),
    ...(ops > 1 && fixed.ops === undefined ? [{ ...from, ops: ops - 1 }] : []),
    ...(sockets > 1 && fixed.sockets === undefined ? [{ ...from, sockets: sockets - 1 }] : []),
    ...settings.map((_, index) => ({ ...from, settings: settings.toSpliced(index, 1) })),
  ];
}

/** Each call gives the next whole number below its limit. */
export function randomNumbers(seed: number): (limit: number) => number {
  let state = seed;
  return (limit) => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) % limit;
  };
}
