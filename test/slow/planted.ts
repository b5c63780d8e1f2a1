/** The programs of test/programs/slow, each with its right answer. */
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { execute, ROOT } from '../support/cli';
import { needTools } from '../support/tools';
import { unprivileged } from '../support/unprivileged';

export const SOURCES = join(ROOT, 'test/programs/slow');

const C = ['gcc', '-g', '-pthread', join(SOURCES, 'causes.c')];
const BUILDS = {
  causes: [...C, '-O2', '-o', 'causes'],
  unoptimised: [...C, '-O0', '-o', 'unoptimised'],
  static: [...C, '-O2', '-static', '-o', 'static'],
  fixed: [...C, '-O2', '-DFIXED', '-o', 'fixed'],
  shop: ['g++', '-O2', '-g', '-pthread', join(SOURCES, 'shop.cc'), '-o', 'shop'],
  omp: ['gcc', '-O2', '-g', '-fopenmp', join(SOURCES, 'omp-critical.c'), '-o', 'omp'],
  ledger: ['rustc', '-O', '-g', join(SOURCES, 'ledger.rs'), '-o', 'ledger'],
  Hot: ['javac', '-d', '.', join(SOURCES, 'Hot.java')],
  refuse: ['gcc', join(ROOT, 'test/programs/record/refuse-perf.c'), '-o', 'refuse'],
};

const blocked = (call, inside, lock) => ({ activity: 'blocked', call, inside, lock });
const running = (inside, lock) => ({ activity: 'running', inside, lock, needsCpus: true });
const SLEEP = 'clock_nanosleep';

/**
 * By command line. `inside` is a function of the holder's stack. With `needsCpus`, a machine that is
 * busy with other work adds preemptions that can outweigh the planted cause.
 */
export const PLANTED = {
  shop: blocked('fdatasync', 'Logger::write', /Logger::write/),
  'causes sleeping': blocked(SLEEP, 'retry_later', /^cache_lock$/),
  'unoptimised sleeping': blocked(SLEEP, 'work', /^cache_lock$/),
  'causes writing': blocked('write', 'writing', /^cache_lock$/),
  'causes chained': blocked('poll', 'fetch_page', /^disk_lock$/),
  'causes reloading': blocked(SLEEP, 'reload_table', /^table_lock$/),
  'causes semaphore': blocked(SLEEP, 'retry_later', /^turnstile$/),
  'causes sharded': blocked(SLEEP, 'retry_later', /^shards\[\]$/),
  'causes spawning': blocked('wait4', 'spawning', /^cache_lock$/),
  'causes herd': blocked(SLEEP, 'herd', /^cache_lock$/),
  'causes nested_wait': blocked('pthread_cond_wait', 'nested_wait', /^cache_lock$/),
  'causes printing': blocked('write', 'printing', /fprintf/),
  'causes computing': running('checksum', /^index_lock$/),
  'causes sorting': running('qsort', /^spin_lock$/),
  'causes time_zone': running('stamp', /^tzset_lock$/),
  'causes allocating': running('allocating', /malloc/),
  // The holders of these three are only inferred, which takes more samples than a busy machine may give.
  ledger: { ...blocked(SLEEP, 'ledger::settle', /ledger::deposit/), needsCpus: true },
  omp: { waitsIn: 'parallel region in main', lock: /^critical section tally$/, needsCpus: true },
  Hot: { waitsIn: 'Hot.work', lock: /^monitor Hot\.LOCK$/, needsCpus: true },
  'causes counting': { inside: 'count_request', lock: /^stats_lock$/, needsCpus: true },
  'causes inverted': {
    activity: 'preempted',
    inside: 'inverted',
    lock: /^index_lock$/,
    needsCpus: true,
  },
};

export const CALM = ['causes calm', 'causes idle', 'causes parking'];

export function isAnswer({ activity, call, inside, waitsIn, lock }, { lockClass, cause, waiters }) {
  if (waitsIn)
    return lock.test(lockClass ?? '') && !!waiters?.some((frame) => frame.function === waitsIn);
  return (
    lock.test(lockClass ?? '') &&
    !!cause?.stack.some((frame) => frame.function === inside) &&
    (!activity || cause.activity === activity) &&
    (!call || cause.call === call)
  );
}

/** Builds and records them without root. Call it at the top level. */
export function plantedPrograms() {
  // On a disk, where a sync takes time. /tmp may be in memory.
  const folder = mkdtempSync('/var/tmp/lockscope-test-');
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const run = unprivileged(folder);
  const built = new Set();
  let traces = 0;

  async function build(context, name) {
    const [compiler, ...args] = BUILDS[name];
    needTools(context, compiler);
    if (!built.has(name)) {
      const { status, stderr } = await execute(compiler, args, { cwd: folder });
      expect(status, stderr).toBe(0);
      built.add(name);
    }
    return join(folder, name);
  }

  async function record(context, line, { flags = [], through = [] } = {}) {
    const [name, ...args] = line.split(' ');
    const program = await build(context, name);
    const command =
      name === 'Hot' ? ['java', '-XX:-UsePerfData', '-cp', '.', name] : [program, ...args];
    const file = join(folder, `${traces++}.locktrace`);
    const { status, stderr } = await run(
      ['record', ...flags, '-o', file, '--', ...command],
      through,
    );
    expect(status, stderr).toBe(0);
    return file;
  }

  return { folder, build, record };
}
