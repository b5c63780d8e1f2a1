/** Finds one moment on the host's clock and on the guest's, and how exactly it is known. */
import { setImmediate } from 'node:timers/promises';
import type { SharedWindow } from './window';

export interface Fix extends ReturnType<SharedWindow['stamps']> {
  /** On the host's `CLOCK_MONOTONIC`. The guest read its clocks at most `errorNs` from it. */
  ns: bigint;
  errorNs: number;
}

const LEAST_PINGS = 100;
const GOOD_ENOUGH_NS = 10_000;
const LONGEST_SEARCH_NS = 1_500_000_000n;
const SPIN_NS = 200_000n;
const NAP_MS = 0.02;
const nap = new Int32Array(new SharedArrayBuffer(4));

/**
 * The guest stamps its answer after the ping was sent, and before the answer is seen. So the middle
 * of the two is off by at most half the round trip, and the quickest round trip wins.
 * `check` throws if the guest is gone.
 */
export async function fixClocks(window: SharedWindow, check: () => void): Promise<Fix> {
  const deadline = process.hrtime.bigint() + LONGEST_SEARCH_NS;
  let best: Fix | undefined;
  for (let pings = 1; ; pings++) {
    const ping = window.get('ping') + 1;
    const sent = process.hrtime.bigint();
    window.set('ping', ping);
    // Where both share a CPU, the guest can answer only while the host sleeps.
    const spinUntil = sent + (pings % 2 === 0 ? SPIN_NS : 0n);
    for (let naps = 1; window.get('pong') !== ping;) {
      if (process.hrtime.bigint() < spinUntil) continue;
      Atomics.wait(nap, 0, 0, NAP_MS);
      if (naps++ % 50 === 0) await setImmediate().then(check);
    }
    const half = (process.hrtime.bigint() - sent + 1n) / 2n;
    if (!best || half < best.errorNs)
      best = { ns: sent + half, errorNs: Number(half), ...window.stamps() };
    const isGood = pings >= LEAST_PINGS && best.errorNs <= GOOD_ENOUGH_NS;
    if (isGood || sent > deadline) return best;
    await setImmediate();
  }
}
