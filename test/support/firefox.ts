/** Debian's Firefox, driven through Marionette. Playwright needs a build of its own. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';

/** Without name lookups it talks to nobody. */
const PREFERENCES = {
  'marionette.port': 0,
  'network.dns.disabled': true,
  'ui.prefersReducedMotion': 1,
};

/** A message is its length, a colon, and JSON. */
async function* messagesOf(socket) {
  let bytes = Buffer.alloc(0);
  for await (const chunk of socket) {
    bytes = Buffer.concat([bytes, chunk]);
    for (let colon; (colon = bytes.indexOf(':')) > 0;) {
      const end = colon + 1 + Number(bytes.subarray(0, colon));
      if (bytes.length < end) break;
      yield JSON.parse(bytes.subarray(colon + 1, end).toString());
      bytes = bytes.subarray(end);
    }
  }
}

export async function startFirefox(folder) {
  const profile = join(folder, 'firefox');
  mkdirSync(profile);
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${value});`,
  );
  writeFileSync(join(profile, 'user.js'), lines.join('\n'));
  const args = ['--headless', '--marionette', '--no-remote', '--profile', profile];
  const child = spawn('firefox-esr', args, {
    stdio: 'ignore',
    env: { ...process.env, HOME: profile },
  });
  const ended = once(child, 'exit');
  const stop = async () => {
    child.kill();
    await ended;
  };
  try {
    const port = () => Number(readFileSync(join(profile, 'MarionetteActivePort'), 'utf8'));
    await expect.poll(port, { timeout: 120_000 }).toBeGreaterThan(0);
    const socket = connect(port(), '127.0.0.1');
    const messages = messagesOf(socket);
    await messages.next();
    const ask = async (command, parameters = {}) => {
      const text = JSON.stringify([0, 1, `WebDriver:${command}`, parameters]);
      socket.write(`${Buffer.byteLength(text)}:${text}`);
      const [, , error, result] = (await messages.next()).value;
      if (error) throw new Error(`${command}: ${error.message}`);
      return result.value;
    };
    await ask('NewSession');
    /** As Playwright's. */
    const evaluate = (work, ...values) =>
      ask('ExecuteScript', { script: `return (${work})(...arguments)`, args: values });
    const press = (value) => {
      const actions = ['keyDown', 'keyUp'].map((type) => ({ type, value }));
      return ask('PerformActions', { actions: [{ type: 'key', id: 'keyboard', actions }] });
    };
    return { ask, evaluate, press, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
