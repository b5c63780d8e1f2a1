import { chromium } from 'playwright-core';

/** Starts the system's chromium, which then talks to nobody unasked. The caller closes it. */
export function launchChromium(executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium') {
  return chromium.launch({
    executablePath,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-first-run',
    ],
  });
}
