// How many schedules a second `explore` runs, and how long its default takes with each lock.
// Usage: npm run bench -- explore
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { show } from './figures/show.mjs';

const SCHEDULES = 40_000;
const cli = join(import.meta.dirname, '../dist/cli.js');
const cwd = mkdtempSync(join(tmpdir(), 'lockscope-bench-'));
const lockscope = (...args) =>
  execFileSync(process.execPath, [cli, ...args], { cwd, encoding: 'utf8', stdio: 'pipe' });

/** The whole command's, with the build cached. */
function secondsOf(lock, ...args) {
  const start = performance.now();
  lockscope('explore', 'counter', '--lock', lock, '-o', 'fault.locktrace', ...args);
  return (performance.now() - start) / 1000;
}

try {
  secondsOf('mcs', '--schedules', '1');
  const times = [1, 2, 3].map(() =>
    secondsOf('mcs', '--threads', '3', '--schedules', `${SCHEDULES}`),
  );
  const rate = Math.round(SCHEDULES / times.sort((x, y) => x - y)[1]);
  show('three threads on mcs', `${rate} schedules a second`, 'at least 2000', rate >= 2000);
  for (const [lock] of lockscope('locks').matchAll(/^\S+/gm)) {
    const seconds = secondsOf(lock);
    show(`the default with ${lock}`, `${seconds.toFixed(1)} s`, 'under 60 s', seconds < 60);
  }
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
