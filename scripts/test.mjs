// Sets up all that the tests need, and runs one vitest project: `tests` or `soak`.
import { installCodeServer } from './code-server.mjs';
import { installAndBuild, installSystemPackages, runNode, testPackages } from './setup.mjs';

installSystemPackages(testPackages());
installAndBuild();
try {
  installCodeServer();
} catch (error) {
  if (process.env.CI) throw error;
  console.error(
    `code-server did not install, so the tests in real VS Code will be skipped: ${error.message}`,
  );
}
runNode('node_modules/vitest/vitest.mjs', 'run', '--project', ...process.argv.slice(2));
