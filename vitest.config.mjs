import { defineConfig } from 'vitest/config';

// The limits only end a hang. No test depends on how fast the machine is.
const limits = { testTimeout: 180_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...limits,
          name: 'tests',
          include: ['{core,extension,webview,native-tracer,test}/**/*.test.ts'],
        },
      },
      {
        test: {
          ...limits,
          name: 'quick',
          include: ['{core,extension,webview}/**/*.test.ts', 'test/simulator/costs.test.ts'],
          // Each of these takes over ten seconds.
          exclude: [
            '**/recordings.test.ts',
            'core/replay/replay.test.ts',
            'core/import/locktrace/read.test.ts',
            'extension/cli/cli.test.ts',
            'extension/debug/{adapter,session}.test.ts',
          ],
        },
      },
      { test: { ...limits, name: 'soak', include: ['soak/**/*.test.ts'], testTimeout: 1_800_000 } },
    ],
  },
});
