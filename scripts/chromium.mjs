import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';

/** The headless shell opens a page in far less time than the whole browser does. */
export const CHROMIUM =
  process.env.CHROMIUM ??
  ['/usr/bin/chromium-headless-shell', '/usr/bin/chromium'].find(existsSync);

/** Starts the system's chromium, which then talks to nobody unasked. The caller closes it. */
export function launchChromium() {
  if (!CHROMIUM) throw new Error('Install chromium-headless-shell, or set CHROMIUM to a browser.');
  return chromium.launch({
    executablePath: CHROMIUM,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-first-run',
    ],
  });
}
