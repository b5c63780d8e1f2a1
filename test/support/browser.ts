import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { CHROMIUM } from '../../scripts/chromium.mjs';
import { CLI } from './cli';
import { need } from './tools';

export { launchChromium as launchBrowser } from '../../scripts/chromium.mjs';

export function needBrowser(context) {
  need(context, CHROMIUM, 'chromium-headless-shell is not installed');
}

/** Runs `lockscope view`. Resolves to its address and the function that ends it. */
export async function serveTrace(file, ...options) {
  const server = spawn(process.execPath, [CLI, 'view', file, ...options]);
  let complaints = '';
  server.stderr.on('data', (text) => (complaints += text));
  const ended = once(server, 'close');
  const [address] = await Promise.race([
    once(createInterface(server.stdout), 'line'),
    ended.then(() => Promise.reject(new Error(`lockscope view ended: ${complaints}`))),
  ]);
  const stop = async () => {
    server.kill();
    await ended;
  };
  return { address, stop };
}

/** Collects what a page reports as an error, a refusal by the CSP included. */
export function watchErrors(page) {
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => {
    if (message.type() === 'error') errors.push(`${message.text()} ${message.location().url}`);
  });
  return errors;
}
