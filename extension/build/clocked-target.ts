/** The samples from the chapter on Ordo share a clock and a workload, which others do without. */
import { CLOCKED_SAMPLES } from '../../core/catalog';
import { filesIn } from './build';

/** A workload of `papers` that only draws stamps. */
const STAMPS = 'stamps';

export const CLOCKED = [...CLOCKED_SAMPLES, STAMPS];

export function isClocked(name: string): boolean {
  return CLOCKED.includes(name);
}

export function clockedMain(name: string): string {
  return name === STAMPS ? `samples/bench/${name}.c` : `samples/${name}.c`;
}

/** What the program is built from besides its own file, if it is one of those. */
export function clockSources(root: string, name: string): string[] {
  const folders = isClocked(name) ? ['samples/clocked', 'native-tracer/ordo'] : [];
  return folders.flatMap((folder) => filesIn(root, folder, /\.c$/));
}
