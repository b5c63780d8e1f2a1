// Runs the benchmarks in bench/, or one of them with its arguments: npm run bench -- recording
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installAndBuild, installSystemPackages, root, runNode, testPackages } from './setup.mjs';

const all = readdirSync(join(root, 'bench')).flatMap((file) => /^(.*)\.mjs$/.exec(file)?.[1] ?? []);
const [name, ...args] = process.argv.slice(2);
if (name && !all.includes(name)) {
  console.error(`There is no benchmark "${name}". There are ${all.join(', ')}.`);
  process.exit(2);
}
installSystemPackages(testPackages());
installAndBuild();
for (const benchmark of name ? [name] : all) {
  console.log(`\n# ${benchmark}\n`);
  runNode(`bench/${benchmark}.mjs`, ...args);
}
