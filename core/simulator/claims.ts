/** What the papers claim, and the runs of the benchmark's workload that stand in for theirs. */
import type { Measured } from '../protocol';

/** Settings of samples/bench/sweep.c, each chosen from a paper's description of its workload. */
export const WORKLOADS = {
  table: {
    summary: 'a hash table under one lock: 16 lines in a section, 0.5 µs between two',
    settings: ['lines=16', 'thinkNs=500'],
  },
  kernel: {
    summary: 'a system call that is mostly one section: 8 lines and 0.2 µs in it, 1 µs between two',
    settings: ['lines=8', 'holdNs=200', 'thinkNs=1000'],
  },
  leveldb: {
    summary: "LevelDB's read, which counts references under one mutex: 4 lines, 2 µs between two",
    settings: ['lines=4', 'holdNs=50', 'thinkNs=2000'],
  },
  lookups: {
    summary:
      "RLU's hash table, whose lookups walk 50 nodes: 2 µs in a transaction, none between two",
    settings: ['holdNs=2000', 'thinkNs=0', 'durationMs=1'],
  },
  transactions: {
    summary:
      'YCSB and STAMP, with short transactions: two or three records in one, 0.5 µs between two',
    settings: ['thinkNs=500'],
  },
  stamps: { summary: 'a loop that only draws timestamps', settings: ['thinkNs=0'] },
} as const;

/** Runs `lock`, or a sample with a clock, which may have settings after colons, on the claim's machine and workload. */
export type Probe = (lock: string, threads: number, ...settings: string[]) => Promise<Measured>;

export interface Claim {
  source: string;
  what: string;
  /** The paper's figure, or the ends of its range. */
  paper: readonly [number] | readonly [number, number];
  /** A ratio unless it says otherwise. */
  unit?: 'ns' | '';
  /** Of each socket. */
  cores: number;
  workload: keyof typeof WORKLOADS;
  ours: (probe: Probe) => Promise<number>;
}

type Run = Parameters<Probe>;

function speedUp(run: Run, base: Run): Claim['ours'] {
  return async (probe) => {
    const [ours, theirs] = await Promise.all([probe(...run), probe(...base)]);
    return (ours.figures.throughput ?? NaN) / (theirs.figures.throughput ?? NaN);
  };
}

function over(lock: string, base: string, threads: number, ...settings: string[]): Claim['ours'] {
  return speedUp([lock, threads, ...settings], [base, threads, ...settings]);
}

async function sectionNs(probe: Probe, lock: string, threads: number): Promise<number> {
  const time = (await probe(lock, threads)).sectionTime;
  return time ? time.workNs + time.dataNs + time.otherLinesNs : NaN;
}

function figure(id: keyof Measured['figures'], ...run: Run): Claim['ours'] {
  return async (probe) => (await probe(...run)).figures[id] ?? NaN;
}

/** The paper's TCLocks run in the kernel, and move no thread pointer. */
const TC = 'tc-spin:moveTls=0';
const TC_STEPS = [
  `${TC}:numa=0:prefetch=0:directSwitch=0`,
  `${TC}:prefetch=0:directSwitch=0`,
  `${TC}:directSwitch=0`,
  TC,
];
const SHFL_STEPS = [
  'shfl-spin:shuffle=0',
  'shfl-spin:passRole=0:resumeScan=0',
  'shfl-spin:resumeScan=0',
  'shfl-spin',
];
const PREFETCHES = [0, 2, 4, 6, 8, 12];
const READS = 'readPercent=99';

const ONLY_READS = ['readPercent=100', 'durationMs=1'];

function withOrdo(sample: string, threads = 240): Claim['ours'] {
  return over(`${sample}:clock=ordo`, `${sample}:clock=atomic`, threads);
}

async function bestPrefetch(probe: Probe): Promise<number> {
  const runs = await Promise.all(PREFETCHES.map((lines) => probe(`${TC}:prefetch=${lines}`, 224)));
  const rates = runs.map(({ figures }) => figures.throughput ?? 0);
  // More lines that gain under 1% are no better.
  return PREFETCHES[rates.findIndex((rate) => rate >= 0.99 * Math.max(...rates))];
}

function from(
  source: string,
  workload: Claim['workload'],
  claims: readonly [
    what: string,
    paper: Claim['paper'],
    ours: Claim['ours'],
    unit?: Claim['unit'],
  ][],
): Claim[] {
  const cores = source.startsWith('ShflLock') ? 24 : source.startsWith('Thesis') ? 30 : 28;
  return claims.map(([what, paper, ours, unit]) => ({
    source,
    what,
    paper,
    unit,
    cores,
    workload,
    ours,
  }));
}

export const CLAIMS: readonly Claim[] = [
  ...from('TCLocks 5a', 'table', [
    ['TCLock over Stock', [9.4], over(TC, 'qspin', 224)],
    ['TCLock over ShflLock', [9.4], over(TC, 'shfl-spin', 224)],
    ['TCLock on 224 cores over 28', [1], speedUp([TC, 224], [TC, 28])],
    ["TCLock's section on 28 cores", [188], (probe) => sectionNs(probe, TC, 28), 'ns'],
    ["TCLock's section on 168 cores", [213], (probe) => sectionNs(probe, TC, 168), 'ns'],
    [
      "Stock's section over TCLock's, 168 cores",
      [10.5, 11],
      async (probe) => (await sectionNs(probe, 'qspin', 168)) / (await sectionNs(probe, TC, 168)),
    ],
  ]),
  ...from('TCLocks 5g', 'table', [
    ['combining alone over Stock', [2.2], over(TC_STEPS[0], 'qspin', 224)],
    ['+ NUMA-awareness', [2.6], over(TC_STEPS[1], TC_STEPS[0], 224)],
    ['+ prefetching', [1.3], over(TC_STEPS[2], TC_STEPS[1], 224)],
    ['+ the direct switch', [1.2], over(TC_STEPS[3], TC_STEPS[2], 224)],
  ]),
  ...from('TCLocks 5h', 'table', [['best number of prefetched lines', [6], bestPrefetch, '']]),
  ...from('TCLocks 5i', 'table', [
    ['batches of 1,024 over 16', [1, Infinity], over(TC, `${TC}:batchLimit=16`, 224)],
    [
      'their p99 latency, likewise',
      [1, Infinity],
      async (probe) =>
        ((await probe(TC, 224)).figures.latencyP99Ns ?? NaN) /
        ((await probe(`${TC}:batchLimit=16`, 224)).figures.latencyP99Ns ?? NaN),
    ],
  ]),
  ...from('TCLocks 3a, b', 'kernel', [
    ['TCLock over Stock', [3.7, 4.4], over(TC, 'qspin', 224)],
    ['TCLock over CNA', [2, 3], over(TC, 'cna', 224)],
    ['TCLock over ShflLock', [2, 3], over(TC, 'shfl-spin', 224)],
    ['TCLock over Stock, 4 cores', [1], over(TC, 'qspin', 4)],
    ['mean batch', [950], figure('meanBatch', TC, 224), ''],
  ]),
  ...from('TCLocks 5c', 'table', [
    [
      'nested, TCLock over Stock, 28 cores',
      [0.95],
      over(TC, 'qspin', 28, 'nested=1', 'delayRelease=1'),
    ],
    ['the same on 224 cores', [3.7], over(TC, 'qspin', 224, 'nested=1', 'delayRelease=1')],
  ]),
  ...from('TCLocks 5e, f', 'table', [
    ['1% writes, tc-rw over shfl-rw', [1.28], over('tc-rw:moveTls=0', 'shfl-rw', 224, READS)],
    ['20% writes', [1.37], over('tc-rw:moveTls=0', 'shfl-rw', 224, 'readPercent=80')],
  ]),
  ...from('TCLocks 6a', 'leveldb', [
    ['TCLock over Stock, 28 cores', [1.9, 2.6], over(TC, 'qspin', 28)],
    ['the same on 224 cores', [5.2], over(TC, 'qspin', 224)],
  ]),
  ...from('ShflLock 8', 'kernel', [
    ['CNA over Stock', [2.8], over('cna', 'qspin', 192)],
    ['ShflLock over Stock', [2], over('shfl-spin', 'qspin', 192)],
    ['CNA over Stock, 24 cores', [1], over('cna', 'qspin', 24)],
    ['ShflLock over Stock, 24 cores', [1], over('shfl-spin', 'qspin', 24)],
  ]),
  ...from('ShflLock 11b, d', 'table', [
    [
      'fairness, spinning',
      [0.5],
      figure('fairness', 'shfl-spin', 192, READS, 'durationMs=100'),
      '',
    ],
    [
      'fairness, blocking',
      [0.5, 0.6],
      figure('fairness', 'shfl-block', 192, READS, 'durationMs=100'),
      '',
    ],
  ]),
  ...from('ShflLock 11e', 'table', [
    ['one shuffler', [1.16], over(SHFL_STEPS[1], SHFL_STEPS[0], 192, READS)],
    ['+ passing the role', [1.1], over(SHFL_STEPS[2], SHFL_STEPS[1], 192, READS)],
    ['+ resuming the scan', [1.3], over(SHFL_STEPS[3], SHFL_STEPS[2], 192, READS)],
  ]),
  ...from('ShflLock 12', 'leveldb', [
    ['ShflLock over MCS', [2.4], over('shfl-spin', 'mcs', 192)],
    ['blocking, 768 threads over 192', [1], speedUp(['shfl-block', 768], ['shfl-block', 192])],
  ]),
  ...from('ShflLock 9c', 'kernel', [
    [
      'only readers, a count for each socket over one',
      [1, Infinity],
      over('cohort-rw', 'shfl-rw', 192, ...ONLY_READS),
    ],
    ['BRAVO over a count for each socket', [2.3], over('bravo', 'cohort-rw', 192, ...ONLY_READS)],
  ]),
  ...from('Thesis 3.3b', 'stamps', [
    ["Ordo's stamps over an atomic counter's", [17.4, 285.5], withOrdo('stamps')],
  ]),
  ...from('Thesis 3.4.4', 'lookups', [['RLU with Ordo', [2.1], withOrdo('rlu')]]),
  ...from('Thesis 3.4.5', 'transactions', [
    ['OCC with Ordo', [5.6, 39.7], withOrdo('occ')],
    ['Hekaton with Ordo', [4.1, 31.1], withOrdo('mvcc')],
  ]),
  ...from('Thesis 3.4.6', 'transactions', [['TL2 with Ordo', [3.8], withOrdo('tl2')]]),
  ...from('Thesis 3.12', 'lookups', [
    [
      'RLU, a boundary of ⅛ over 8 times its size',
      [0.97, 1.03],
      over('rlu:boundaryPercent=12', 'rlu:boundaryPercent=800', 240),
    ],
  ]),
];

/** A ratio within this factor of 1 says that two things are alike. */
const ALIKE = 1.1;

export type Verdict = 'within 2×' | 'same direction' | 'disagrees';

export function verdictOn({ paper, unit }: Claim, ours: number): Verdict {
  const [low, high = low] = paper;
  const isNear = ours >= low / 2 && ours <= high * 2;
  if (unit !== undefined) return isNear ? 'within 2×' : 'disagrees';
  const isAlike = low >= 1 / ALIKE && high < ALIKE;
  const agrees = isAlike
    ? ours > 1 / ALIKE ** 3 && ours < ALIKE ** 3
    : high > 1
      ? ours > 1.01
      : ours < 0.99;
  return !agrees ? 'disagrees' : isNear ? 'within 2×' : 'same direction';
}
