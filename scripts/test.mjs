// Sets up all that the tests need, and runs one vitest project: `tests` or `soak`.
import { installCodeServer } from './code-server.mjs';
import { fetchGuestKernel } from './guest-kernel.mjs';
import { installAndBuild, installSystemPackages, runNode, testPackages } from './setup.mjs';

installSystemPackages(testPackages());
installAndBuild();
for (const [install, failure] of [
  [installCodeServer, 'code-server did not install, so the tests in real VS Code'],
  [fetchGuestKernel, 'No kernel could be fetched, so the tests that boot a guest'],
]) {
  try {
    install();
  } catch (error) {
    if (process.env.CI) throw error;
    console.error(`${failure} will be skipped: ${error.message}`);
  }
}
runNode('node_modules/vitest/vitest.mjs', 'run', '--project', ...process.argv.slice(2));
