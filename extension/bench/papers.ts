/** Reruns the papers' claims on the simulated machine. */
import type { Measured } from '../../core/protocol';
import { variantsOf } from '../../core/results/variants';
import {
  CLAIMS,
  verdictOn,
  WORKLOADS,
  type Claim,
  type Probe,
  type Verdict,
} from '../../core/simulator/claims';
import { USUAL_LATENCIES } from '../../core/simulator/machine';
import { CLOCKED, isClocked } from '../build/clocked-target';
import { chooseLock } from '../build/lock-file';
import { inParallel, type BuildHost } from '../build/build';
import type { Testbed } from './testbed';
import { needLinux } from '../record/recording';
import { simulatedTestbed } from './simulated-testbed';

const SOCKETS = 8;
/** With a transfer across sockets, the boundary of the thesis's Xeon. */
const XEON_SKEW_NS = 276 - USUAL_LATENCIES.acrossSocketsNs;
const DURATION = /^durationMs=(\d+)$/;

export interface Rerun extends Omit<Claim, 'ours'> {
  ours: number;
  verdict: Verdict;
}

export async function rerunClaims(
  { only = '', seed = 1 }: { only?: string; seed?: number },
  host: BuildHost,
): Promise<Rerun[]> {
  needLinux();
  const claims = CLAIMS.filter(({ source }) => source.toLowerCase().includes(only.toLowerCase()));
  const testbeds = new Map<number, Testbed>();
  for (const cores of new Set(claims.map(({ cores }) => cores))) {
    const testbed = simulatedTestbed({
      sockets: SOCKETS,
      cores,
      latencies: USUAL_LATENCIES,
      skewNs: XEON_SKEW_NS,
      seed,
    });
    const hasClocks = claims.some(
      (claim) => claim.cores === cores && claim.source.startsWith('Thesis'),
    );
    await testbed.prepare(host, hasClocks ? CLOCKED.map((sample) => ({ sample })) : []);
    testbeds.set(cores, testbed);
  }
  const runs = new Map<string, Promise<Measured>>();
  const signal = host.cancel ?? new AbortController().signal;
  const probeFor =
    (testbed: Testbed, workload: readonly string[]): Probe =>
    (name, threads, ...more) => {
      const [{ lock, settings: own }] = variantsOf([name]);
      const all = [...workload, ...own, ...more];
      const settings = all.filter((setting) => !DURATION.test(setting));
      const ms = all.flatMap((setting) => DURATION.exec(setting)?.slice(1).map(Number) ?? []).at(0);
      const key = JSON.stringify([testbed.title, lock, threads, all]);
      const subject = isClocked(lock) ? { sample: lock } : chooseLock(lock);
      // The thesis times a boundary that is too small, whatever that does to the result.
      const mayGoWrong = own.some((setting) => setting.startsWith('boundaryPercent='));
      const point = { name, subject, threads, settings, places: [], mayGoWrong };
      const run = runs.get(key) ?? testbed.run(point, ms, 0, signal);
      runs.set(key, run);
      return run;
    };

  const figures = new Map<Claim, number>();
  await inParallel([...claims], async (claim) => {
    const testbed = testbeds.get(claim.cores);
    if (!testbed) return;
    host.onProgress?.(`${claim.source}: ${claim.what}`);
    figures.set(claim, await claim.ours(probeFor(testbed, WORKLOADS[claim.workload].settings)));
  });
  return claims.map((claim) => {
    const ours = figures.get(claim) ?? NaN;
    return { ...claim, ours, verdict: verdictOn(claim, ours) };
  });
}
