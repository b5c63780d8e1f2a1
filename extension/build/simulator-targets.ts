/** Builds a workload for the simulated machine. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn, type Target } from './build';
import { clockSources } from './clocked-target';
import { findCompiler } from './compiler';
import { FLAGS, SOURCE } from './targets';

const HOOKS = 'native-tracer/locks/support/simulated.h';
const COMMON = [...FLAGS, '-DLS_SIMULATOR', '-fno-omit-frame-pointer', '-U_FORTIFY_SOURCE'];
/** Otherwise clang reports `x++` as a store alone, which would not wait for its line. */
const CLANG = ['-mllvm', '-tsan-instrument-read-before-write'];

/** `main` is the source file with the workload. Without `traced`, the run has no events or totals. */
export function simulatedTarget(root: string, name: string, main: string, traced = true): Target {
  return instrumented(root, name, main, traced, filesIn(root, 'native-tracer/simulator', SOURCE));
}

/** The same objects, with the explorer in place of the machine. */
export function exploredTarget(root: string, name: string): Target {
  const backEnd = ['native-tracer/explorer', 'native-tracer/simulator/shared'].flatMap((folder) =>
    filesIn(root, folder, SOURCE),
  );
  const target = instrumented(root, name, `samples/${name}.c`, true, backEnd);
  // Addresses fit 32 bits and are the same each time, and no run differs by binding a symbol.
  return { ...target, linkFlags: [...(target.linkFlags ?? []), '-no-pie', '-Wl,-z,now'] };
}

/** `backEnd` gets the program's accesses. What it has in a folder `watched` is part of the program. */
function instrumented(
  root: string,
  name: string,
  main: string,
  traced: boolean,
  backEnd: readonly string[],
): Target {
  const isWatched = (file: string): boolean => file.includes('/watched/');
  const library = ['samples/support', 'native-tracer/locks'].flatMap((folder) =>
    filesIn(root, folder, SOURCE),
  );
  const replaced = backEnd.flatMap((file) =>
    Array.from(
      readFileSync(join(root, file), 'utf8').matchAll(/IN_PLACE_OF\((\w+)\)/g),
      ([, symbol]) => `-Wl,--wrap=${symbol}`,
    ),
  );
  return {
    name,
    sources: [
      main,
      ...library.filter((file) => file.endsWith('.c')),
      ...backEnd.filter(isWatched),
      ...clockSources(root, name),
    ],
    compileFlags: [
      ...COMMON,
      ...(traced ? ['-DLS_TRACE'] : []),
      ...['-g', '-fno-optimize-sibling-calls', '-fsanitize=thread', '-include', HOOKS],
      ...(/clang/.test(findCompiler().identity) ? CLANG : []),
    ],
    rest: {
      sources: [
        ...backEnd.filter((file) => !isWatched(file)),
        ...library.filter((file) => !file.endsWith('.c')),
        'native-tracer/recorder/sink.c',
        'native-tracer/recorder/output.c',
      ],
      compileFlags: [...COMMON, '-DLS_SIMULATOR_ITSELF'],
    },
    linkFlags: ['-pthread', ...new Set(replaced)],
  };
}

export function calibratorTarget(root: string): Target {
  return {
    name: 'calibrate',
    sources: [
      ...filesIn(root, 'native-tracer/calibrate', SOURCE),
      'native-tracer/locks/support/stack-switch.S',
    ],
    compileFlags: FLAGS,
    linkFlags: ['-pthread'],
  };
}
