/** Builds and records C programs on the lock library, for the tests and the soak runs. */
import { rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { walkSections } from '../../core/analysis/sections';
import { jsonLines } from '../../core/export/jsonl';
import { openTrace } from '../../core/import/open';
import { checkTrace } from '../../core/replay/check';
import { threadName } from '../../core/trace/names';
import { Kind } from '../../core/trace/schema';
import { sourceOf } from '../../core/trace/source';
import { cacheDir } from '../../extension/host/cache-dir';
import { loadTrace } from '../../extension/host/trace-file';
import { build } from '../../extension/build/build';
import { capture } from '../../extension/record/capture';
import { recorderTarget, sampleTarget } from '../../extension/build/targets';
import { allowedCpus } from '../../extension/record/vm/qemu';
import { execute, ROOT } from '../../test/support/cli';

export const STRESS = 'native-tracer/test/stress.c';
/** It only ends a hang. */
const TIMEOUT_S = 150;

/** The start of a command line that runs on `count` CPUs. */
export function pinnedTo(count) {
  return count ? ['taskset', '-c', allowedCpus().slice(0, count).join(',')] : [];
}

function argumentsOf({ lock, threads, ops, set = {} }) {
  const options = Object.entries({ lock, threads, ops }).filter(([, value]) => value);
  return [
    ...options.flatMap(([name, value]) => [`--${name}`, String(value)]),
    ...Object.entries(set).flatMap(([name, value]) => ['--set', `${name}=${value}`]),
  ];
}

/** Returns `record(program, options)`, where a program is a sample's name or a C file. */
export function recorderIn(folder) {
  const built = new Map();
  let count = 0;
  return async function record(program, { sockets, cpus, status = 0, ...options } = {}) {
    let printed = '';
    const host = { root: ROOT, cacheDir: cacheDir(), onOutput: (text) => (printed += text) };
    const main = program.endsWith('.c') ? program : undefined;
    const targets = () => [recorderTarget(ROOT), sampleTarget(ROOT, basename(program, '.c'), main)];
    if (!built.has(program)) built.set(program, build(targets(), host));
    const [recorder, binary] = await built.get(program);

    const command = [...pinnedTo(cpus), binary, ...argumentsOf(options)];
    const output = join(folder, `${count++}.locktrace`);
    const run = { recorder, args: [], command, facts: { command } };
    const { exitStatus } = await capture(run, { output, sockets, timeout: TIMEOUT_S }, host);
    expect(exitStatus, `${command.join(' ')}\n${printed}`).toBe(status);
    const trace = loadTrace(output);
    rmSync(output);
    return trace;
  };
}

export const makeStress = (folder, ...variables) => makeProgram('stress', folder, ...variables);

/** Builds a test program on the untraced library, through the library's own Makefile. */
export async function makeProgram(name, folder, ...variables) {
  const binary = join(folder, name);
  const args = ['-s', '-j2', '-C', join(ROOT, 'native-tracer'), `BUILD=${folder}`, ...variables];
  const { status, stderr } = await execute('make', [...args, binary]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return binary;
}

export async function expectToPass(command, options) {
  const [program, ...args] = [...pinnedTo(options.cpus), ...command, ...argumentsOf(options)];
  const limits = { timeout: TIMEOUT_S * 1000, killSignal: 'SIGKILL' };
  const { status, stderr } = await execute(program, [...args, '--sockets', '2'], limits);
  expect({ status, stderr }, args.join(' ')).toEqual({ status: 0, stderr: '' });
}

export function expectSound(trace) {
  const { violations, unverifiable } = checkTrace(trace, 3);
  // A busy machine may drop context switches, which `check` does not need. A thread's ring may not.
  const gaps = indexesOf(trace, Kind.Lost);
  expect({ violations, unverifiable, gaps }, trace.meta.command.join(' ')).toEqual({
    violations: [],
    unverifiable: 0,
    gaps: [],
  });
}

export function eventsIn(trace) {
  return Array.from(jsonLines(trace), (line) => JSON.parse(line));
}

export function traceOf(events) {
  const text = events.map((event) => `${JSON.stringify(event)}\n`).join('');
  return openTrace(sourceOf(new TextEncoder().encode(text)));
}

export function indexesOf(trace, kind) {
  return [...Array(trace.length).keys()].filter((event) => trace.kind.get(event) === kind);
}

/** `t0`, or `t2 by t1` for a delegated section. */
export function sectionOrder(trace) {
  return indexesOf(trace, Kind.Acquire).map((event) =>
    [...new Set([trace.thread.get(event), trace.by.get(event)])]
      .map((thread) => threadName(trace, thread))
      .join(' by '),
  );
}

export function delegatedSections(trace) {
  return indexesOf(trace, Kind.Acquire).filter(
    (event) => trace.by.get(event) !== trace.thread.get(event),
  ).length;
}

export function crossSocketHandOffs(trace) {
  const sockets = indexesOf(trace, Kind.Acquire).map((event) => trace.socket.get(event));
  return sockets.filter((socket, i) => i > 0 && socket !== sockets[i - 1]).length;
}

/** In `two-groups`: the odd threads' lock time over the even ones', less time spent preempted. */
export function longOverShort(trace) {
  const offCpu = (event) =>
    trace.kind.get(event) === Kind.Preempt || trace.kind.get(event) === Kind.OffCpu;
  const heldNs = [0, 0];
  walkSections(trace, { locks: [0] }, ({ thread, acquire, release, holdNs }) => {
    let ns = holdNs;
    for (let event = acquire, left = null; event < release; event++) {
      if (trace.thread.get(event) !== trace.by.get(acquire)) continue;
      if (offCpu(event)) left = trace.time.get(event);
      if (trace.kind.get(event) === Kind.Resume && left !== null)
        ns -= trace.time.get(event) - left;
    }
    heldNs[Number(threadName(trace, thread).slice(1)) % 2] += ns;
  });
  return heldNs[1] / heldNs[0];
}

/** Settings that take a lock down other paths than its defaults do. */
export const VARIANTS = [
  ['cna', { batchLimit: 2 }],
  ['cohort', { batchLimit: 2 }],
  ['shfl-spin', { batchLimit: 3, resumeScan: 0 }],
  ['shfl-spin', { passRole: 0, policy: 'usage' }],
  ['shfl-spin', { shuffle: 0 }],
  ['shfl-spin', { customPolicy: 1 }],
  ['shfl-block', { parkAfter: 0, policy: 'priority' }],
  ['shfl-block', { parkAfter: 0, earlyWake: 0, stealing: 0 }],
  ['shfl-rw', { parkAfter: 0, policy: 'usage' }],
  ['tc-spin', { delayRelease: 1, numa: 0 }],
  ['tc-spin', { moveTls: 0, numa: 0, batchLimit: 2 }],
  ['tc-spin', { directSwitch: 0, prefetch: 0, numa: 0 }],
  ['tc-block', { parkAfter: 0, numa: 0 }],
  ['tc-block', { parkAfter: 0, earlyWake: 0, moveTls: 0, delayRelease: 1 }],
  ['tc-rw', { parkAfter: 0, numa: 0, delayRelease: 1 }],
  ['fc', { parker: 'block', maxAge: 1 }],
  ['fc', { combinerSliceUs: 50 }],
  ['fc-ban', { parker: 'spin-then-block', combinerSliceUs: 50 }],
  ['fc-pq', { parker: 'block', batchTimeUs: 5 }],
  ['fc-skiplist', { parker: 'block', earlyWake: 0 }],
  ['ccsynch', { parker: 'block', batchLimit: 2 }],
  ['ccsynch-ban', { parker: 'spin-then-block', banCreditUs: 100 }],
  ['hsynch', { parker: 'block', batchLimit: 1 }],
  ['rcl', { parker: 'block' }],
  ['hmcs', { batchLimit: 2 }],
  ['cst', { parkAfter: 0, batchLimit: 2 }],
  ['malthusian', { parkAfter: 0, batchLimit: 2 }],
  ['mcs-tp', { staleUs: 1, batchLimit: 2 }],
  ['mutexee', { parkAfter: 0, linger: 0 }],
  ['bravo', { inhibit: 0 }],
  ['shfl-block', { localStealing: 1 }],
  ['uscl', { parker: 'block', sliceUs: 20 }],
];

/** The stress test's threads go from lock to lock, and would wait out a whole slice at each. */
export function quickSettings(lock) {
  return lock === 'uscl' ? { sliceUs: 10 } : {};
}
