// Bundles the extension, its worker, the CLI and the viewer into dist/.
import { build } from 'esbuild';
import { join } from 'node:path';
import { writeNotices } from './notices.mjs';

const common = {
  absWorkingDir: join(import.meta.dirname, '..'),
  bundle: true,
  outdir: 'dist',
  logLevel: 'warning',
  metafile: true,
};

const results = await Promise.allSettled([
  build({
    ...common,
    entryPoints: {
      cli: 'extension/cli/main.ts',
      extension: 'extension/vscode/activate.ts',
      analyst: 'extension/live/analyst.ts',
      terminal: 'extension/cli/editor-terminal.ts',
      worker: 'extension/host/worker.ts',
    },
    platform: 'node',
    target: 'node20',
    external: ['vscode'],
    sourcemap: true,
    // Puts constants such as NONE into the loops that use them.
    minifySyntax: true,
    minifyWhitespace: true,
  }),
  build({
    ...common,
    entryPoints: {
      viewer: 'webview/main.tsx',
      live: 'webview/live/main.tsx',
      results: 'webview/results/main.tsx',
      standalone: 'webview/standalone/main.tsx',
    },
    target: 'es2022',
    minify: true,
    loader: { '.ttf': 'dataurl' },
  }),
]);
if (results.some(({ status }) => status === 'rejected')) process.exit(1);
writeNotices(
  common.absWorkingDir,
  results.flatMap(({ value }) => Object.keys(value.metafile.inputs)),
);
