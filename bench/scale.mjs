// How loading, seeking, drawing and stepping grow with the trace.
// Arguments pick parts: report, sizes, debugger, vscode. `huge` adds 100 million events.
import { build } from 'esbuild';
import { join } from 'node:path';
import { root, runNode } from '../scripts/setup.mjs';

await build({
  absWorkingDir: root,
  entryPoints: ['bench/scale/main.ts'],
  // As deep as test/support, whose files find the project from their own place.
  outdir: join(root, 'build/bench'),
  outExtension: { '.js': '.mjs' },
  bundle: true,
  format: 'esm',
  platform: 'node',
  external: ['playwright-core', '@vscode/*'],
  minifySyntax: true,
  plugins: [
    {
      name: 'without-vitest',
      setup: (bundler) =>
        bundler.onResolve({ filter: /^vitest$/ }, () => ({ external: true, sideEffects: false })),
    },
  ],
});
runNode('build/bench/main.mjs', ...process.argv.slice(2));
