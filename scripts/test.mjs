// Sets up all that the tests need, and runs one vitest project: `tests` or `soak`.
import { runNode } from './setup.mjs';
import './test-setup.mjs';

runNode('node_modules/vitest/vitest.mjs', 'run', '--project', ...process.argv.slice(2));
