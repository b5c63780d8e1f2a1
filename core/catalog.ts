/**
 * The locks and samples that Lockscope ships. `npm run generate` writes the C registry,
 * native-tracer/locks/registry.def, from `LOCKS`.
 */

/** A part of a lock algorithm that has its own replay module and its own layer on the stage. */
export type MechanismName = 'queue' | 'ticket' | 'shuffling' | 'combining' | 'stacks';

export interface LockEntry {
  /** The lock lives in native-tracer/locks/<name>.c. */
  name: string;
  summary: string;
  /** What a waiter does with its CPU. */
  waits: 'spinning' | 'blocking';
  mechanisms: readonly MechanismName[];
}

export const LOCKS: readonly LockEntry[] = [
  {
    name: 'pthread',
    summary: "glibc's mutex: waiters sleep in the kernel",
    waits: 'blocking',
    mechanisms: [],
  },
  {
    name: 'tas',
    summary: 'test-and-set: every waiter races for one word',
    waits: 'spinning',
    mechanisms: [],
  },
  {
    name: 'ticket',
    summary: 'waiters draw numbers and are served in turn',
    waits: 'spinning',
    mechanisms: ['ticket'],
  },
  {
    name: 'mcs',
    summary: 'a queue in which each waiter spins on its own node',
    waits: 'spinning',
    mechanisms: ['queue'],
  },
  {
    name: 'shfl-spin',
    summary: 'ShflLock: waiters regroup the queue by socket',
    waits: 'spinning',
    mechanisms: ['queue', 'shuffling'],
  },
  {
    name: 'tc-spin',
    summary: "TCLock: a combiner runs waiters' sections on their own stacks",
    waits: 'spinning',
    mechanisms: ['queue', 'combining', 'stacks'],
  },
];

export interface SampleEntry {
  /** The sample lives in samples/<name>.c. */
  name: string;
  summary: string;
  /** The lock that it runs with unless told otherwise. */
  lock: string;
  /** A scripted sample fixes its lock, threads and sockets. */
  scripted?: boolean;
  /** It brings a lock of its own, which `lock` names, and runs with no other. */
  ownLock?: boolean;
  /** Its defaults. */
  threads: number;
  sockets?: number;
}

export const SAMPLES: readonly SampleEntry[] = [
  {
    name: 'shfl-figure3',
    summary: 'one shuffle, step by step, with arrivals scripted as in the ShflLock paper',
    lock: 'shfl-spin',
    scripted: true,
    threads: 6,
    sockets: 2,
  },
  {
    name: 'tc-figure2',
    summary: 'one delegated section, with arrivals scripted as in the TCLocks paper',
    lock: 'tc-spin',
    scripted: true,
    threads: 4,
  },
  { name: 'counter', summary: 'threads add to one shared counter', lock: 'shfl-spin', threads: 8 },
  {
    name: 'hashtable',
    summary: 'threads read and update a hash table',
    lock: 'shfl-spin',
    threads: 8,
  },
  {
    name: 'annotated',
    summary: 'a lock from outside the library, made visible with annotate.h',
    lock: 'annotated',
    ownLock: true,
    threads: 6,
  },
];

export function findLock(name: string): LockEntry | undefined {
  return LOCKS.find((lock) => lock.name === name);
}
