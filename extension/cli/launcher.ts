#!/usr/bin/env node
/** dist/cli.js: loads main.ts, or first starts over with huge pages if a trace is large. */
import { spawnSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { HUGE_PAGES } from '../host/huge-pages';

const READING_COMMANDS = ['report', 'check', 'events', 'export'];
/** About two million events. Below that, a second start costs more than it saves. */
const LARGE_BYTES = 8 << 20;

function wouldGain([command, ...args]: string[]): boolean {
  if (!READING_COMMANDS.includes(command) || process.env.GLIBC_TUNABLES !== undefined) return false;
  try {
    return (
      args.some((arg) => (statSync(arg, { throwIfNoEntry: false })?.size ?? 0) > LARGE_BYTES) &&
      readFileSync('/sys/kernel/mm/transparent_hugepage/enabled', 'utf8').includes('[madvise]')
    );
  } catch {
    return false;
  }
}

if (wouldGain(process.argv.slice(2))) {
  const { status, signal, error } = spawnSync(
    process.execPath,
    [...process.execArgv, ...process.argv.slice(1)],
    { stdio: 'inherit', env: { ...process.env, ...HUGE_PAGES } },
  );
  if (signal) process.kill(process.pid, signal);
  if (!error) process.exit(status ?? 1);
}
createRequire(__filename)('./commands.js');
