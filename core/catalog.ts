/** The locks and samples that Lockscope ships. Each lock declares itself in its own C file. */
import type { LockEntry } from './catalog/declaration';
import { LOCKS } from './catalog/locks';

export type { LockEntry, MechanismName } from './catalog/declaration';
export { LOCKS };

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
  needsRealClocks?: boolean;
  /** It runs only on the simulated machine, and on this one unless told otherwise. */
  machine?: string;
  /** In place of a lock it has timestamps, from `clock=atomic` or `clock=ordo`. */
  clocked?: true;
  /** It calls lock and unlock, so it cannot run with a function-pointer lock. */
  needsLockCalls?: true;
  /** It is about vCPUs: `run` puts it under the emulated hypervisor unasked. */
  guest?: true;
}

function clocked(name: string, summary: string): SampleEntry {
  return { name, summary, lock: 'clock', ownLock: true, clocked: true, threads: 4 };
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
    summary: 'one delegated critical section, with arrivals scripted as in the TCLocks paper',
    lock: 'tc-spin',
    scripted: true,
    threads: 4,
  },
  {
    name: 'deposits',
    summary: 'threads add to a balance; with locked=0 they lose updates',
    lock: 'pthread',
    threads: 2,
    needsLockCalls: true,
  },
  {
    name: 'futex-mutex',
    summary: 'a blocking mutex of one word, with its fast path and its futex',
    lock: 'futex-mutex',
    ownLock: true,
    threads: 3,
  },
  {
    name: 'bounded-buffer',
    summary: 'a producer and consumers, with a mutex and two conditions',
    lock: 'pthread',
    ownLock: true,
    threads: 3,
  },
  {
    name: 'ready-flag',
    summary: 'threads wait for a flag; with careless=1 the wake-up is lost',
    lock: 'pthread',
    ownLock: true,
    threads: 4,
  },
  {
    name: 'semaphore',
    summary: 'a semaphore rations a pool of connections',
    lock: 'semaphore',
    ownLock: true,
    threads: 4,
  },
  {
    name: 'priority-inversion',
    summary: 'on one simulated CPU, a thread of medium priority holds up the highest',
    lock: 'pthread',
    ownLock: true,
    threads: 3,
    machine: '1x1',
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
  {
    name: 'two-groups',
    summary: 'short and long critical sections compete for lock time',
    lock: 'fc-ban',
    threads: 8,
  },
  {
    name: 'readers-writers',
    summary: 'readers audit two accounts while writers move money',
    lock: 'shfl-rw',
    threads: 8,
    needsLockCalls: true,
  },
  {
    name: 'nested',
    summary: 'two locks nest, and are sometimes unlocked out of order',
    lock: 'tc-spin',
    threads: 10,
    needsLockCalls: true,
  },
  {
    name: 'philosophers',
    summary: 'each thread takes two forks, until they deadlock',
    lock: 'pthread',
    threads: 4,
    needsLockCalls: true,
  },
  {
    name: 'shared-server',
    summary: 'three locks whose critical sections all run on one server thread',
    lock: 'rcl',
    threads: 6,
  },
  {
    name: 'vm-holder',
    summary: "a spin lock's holder loses its vCPU, and the waiter spins in vain",
    lock: 'ttas',
    threads: 2,
    guest: true,
  },
  {
    name: 'vm-mutex-holder',
    summary: "a blocking lock's holder loses its vCPU",
    lock: 'shfl-block',
    threads: 4,
    guest: true,
  },
  {
    name: 'vm-waiter',
    summary: 'the next in line loses its vCPU, and the lock lies idle',
    lock: 'ticket',
    threads: 4,
    guest: true,
  },
  {
    name: 'vm-wakeup',
    summary: 'a parked waiter is woken, but its vCPU has to wait for a CPU',
    lock: 'shfl-block',
    threads: 4,
    guest: true,
  },
  {
    name: 'vm-reader',
    summary: 'a reader loses its vCPU, and keeps the writer out',
    lock: 'shfl-rw',
    threads: 4,
    needsLockCalls: true,
    guest: true,
  },
  {
    name: 'vm-rcu',
    summary: 'an RCU reader loses its vCPU, and the grace period drags on',
    lock: 'rcu',
    threads: 4,
    ownLock: true,
    guest: true,
  },
  {
    name: 'vm-interrupt',
    summary: 'an interrupt handler loses its vCPU while the sender spins',
    lock: 'interrupt',
    threads: 2,
    ownLock: true,
    guest: true,
  },
  {
    name: 'ordo',
    summary: "Ordo's timestamps order events as a shared atomic counter does, without sharing",
    lock: 'ticket',
    threads: 2,
    needsRealClocks: true,
  },
  clocked('rlu', "Read-Log-Update: readers steal a writer's copies if they began after its stamp"),
  clocked(
    'occ',
    'optimistic concurrency control: a transaction validates its reads against its start',
  ),
  clocked(
    'mvcc',
    'multi-version concurrency control, as Hekaton: readers see the versions of their start',
  ),
  clocked('tl2', 'software transactional memory: each read refuses what is newer than the start'),
  clocked('oplog', "OpLog: updates go into each thread's own log, and are merged by their stamps"),
];

export const CLOCKED_SAMPLES = SAMPLES.filter((sample) => sample.clocked).map(({ name }) => name);

export function findLock(name: string): LockEntry | undefined {
  return LOCKS.find((lock) => lock.name === name);
}
