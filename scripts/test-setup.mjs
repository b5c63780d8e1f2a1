// Installs all that the tests need: packages, real VS Code and a kernel for the guest.
import { installCodeServer } from './code-server.mjs';
import { fetchGuestKernel } from './guest-kernel.mjs';
import { installAndBuild, installSystemPackages, testPackages } from './setup.mjs';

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
