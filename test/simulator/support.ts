import { cacheDir } from '../../extension/host/cache-dir';
import { build } from '../../extension/build/build';
import { simulatedTarget } from '../../extension/build/simulator-targets';
import { ROOT } from '../support/cli';

export const host = { root: ROOT, cacheDir: cacheDir(), onOutput: () => undefined };

export async function simulatedProgram(main, traced = true) {
  const [program] = await build([simulatedTarget(ROOT, 'program', main, traced)], host);
  return program;
}
