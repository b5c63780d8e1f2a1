import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/cli.js');

/** Runs a program to its end. Never rejects: the caller asserts on `status`. */
export function execute(program, args, options = {}) {
  return new Promise((resolve) => {
    const settings = { maxBuffer: 1 << 29, ...options, env: { ...process.env, ...options.env } };
    const child = execFile(program, args, settings, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.end(options.input);
  });
}

/** Runs the built `lockscope` command. */
export function lockscope(args, options = {}) {
  return execute(process.execPath, [CLI, ...args], options);
}

/** The same, for a call that must succeed. Returns its stdout. */
export async function succeed(args, options = {}) {
  const { status, stdout, stderr } = await lockscope(args, options);
  if (status !== 0) throw new Error(`lockscope ${args.join(' ')}: ${status}\n${stdout}${stderr}`);
  return stdout;
}

export async function reportOf(file) {
  return JSON.parse(await succeed(['report', file, '--json']));
}

export async function eventsOf(file) {
  const lines = (await succeed(['events', file])).split('\n');
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

/** A folder that is removed after the test file. Call it at the top level. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'lockscope-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
