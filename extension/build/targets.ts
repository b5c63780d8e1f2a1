/** What is built from native-tracer/ and samples/. */
import { filesIn, type Target } from './build';
import { clockSources } from './clocked-target';

export const FLAGS = ['-std=gnu11', '-D_GNU_SOURCE', '-O2', '-pthread', '-Inative-tracer/include'];
export const SOURCE = /\.[cS]$/;

export function recorderTarget(root: string): Target {
  return {
    name: 'lockscope-recorder',
    sources: [
      ...filesIn(root, 'native-tracer/recorder', SOURCE),
      'native-tracer/locks/support/settings.c',
      'native-tracer/ordo/offsets.c',
    ],
    compileFlags: FLAGS,
    linkFlags: ['-pthread'],
  };
}

/** The first process of a QEMU guest. */
export function initTarget(root: string): Target {
  const sources = filesIn(root, 'native-tracer/guest', SOURCE);
  return { name: 'init', sources, compileFlags: FLAGS, linkFlags: [] };
}

export function preloadTarget(root: string): Target {
  return {
    name: 'liblockscope.so',
    sources: ['preload', 'runtime'].flatMap((part) =>
      filesIn(root, `native-tracer/${part}`, SOURCE),
    ),
    // Fortified headers would rename some of the functions that the library interposes.
    compileFlags: [
      ...FLAGS,
      '-fPIC',
      '-fvisibility=hidden',
      '-fasynchronous-unwind-tables',
      '-fno-plt',
      '-U_FORTIFY_SOURCE',
    ],
    linkFlags: [
      '-shared',
      '-pthread',
      '-static-libgcc',
      // The address of a stand-in is ours, whoever else stands in for that function.
      '-Wl,-Bsymbolic-functions',
      '-Wl,-z,now,--exclude-libs=ALL,--version-script=native-tracer/preload/versions.map',
      '-ldl',
    ],
  };
}

/** The same with the lock library inside, which takes the place of the program's locks. */
export function swapTarget(root: string): Target {
  const preload = preloadTarget(root);
  const more = ['locks', 'swap'].flatMap((part) => filesIn(root, `native-tracer/${part}`, SOURCE));
  return {
    ...preload,
    name: 'liblockscope-swap.so',
    sources: [...preload.sources, ...more.filter((file) => !file.endsWith('support/memory.c'))],
    compileFlags: [...preload.compileFlags, '-DLS_TRACE', '-DLS_SWAP'],
  };
}

/** `main` is the source file with the workload. */
export function sampleTarget(root: string, name: string, main = `samples/${name}.c`): Target {
  const parts = ['locks', 'runtime', 'hypervisor', 'ordo'];
  const folders = ['samples/support', ...parts.map((part) => `native-tracer/${part}`)];
  return {
    name,
    sources: [
      ...new Set([
        main,
        ...folders.flatMap((folder) => filesIn(root, folder, SOURCE)),
        ...clockSources(root, name),
      ]),
    ],
    // A tail call would leave no return address in the line that takes or releases the lock.
    compileFlags: [...FLAGS, '-DLS_TRACE', '-g', '-fno-optimize-sibling-calls'],
    linkFlags: ['-pthread', '-ldl'],
  };
}

/** The workload of `bench`, with no tracing in it. */
export function benchTarget(root: string, name: string, main: string): Target {
  const folders = ['samples/support', 'native-tracer/locks'];
  return {
    name,
    sources: [
      main,
      ...folders.flatMap((folder) => filesIn(root, folder, SOURCE)),
      ...clockSources(root, name),
    ],
    compileFlags: FLAGS,
    linkFlags: ['-pthread'],
  };
}
