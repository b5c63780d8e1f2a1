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
import { chooseLock } from '../build/lock-file';
import { inParallel, type BuildHost } from '../build/build';
import type { Testbed } from './testbed';
import { needLinux } from '../record/recording';
import { simulatedTestbed } from './simulated-testbed';

const SOCKETS = 8;
const DURATION = /^durationMs=(\d+)$/;

export interface Rerun extends Omit<Claim, 'ours'> {
  ours?: number;
  verdict: Verdict;
}

export async function rerunClaims(
  { only = '', seed = 1 }: { only?: string; seed?: number },
  host: BuildHost,
): Promise<Rerun[]> {
  needLinux();
  const claims = CLAIMS.filter(({ source }) => source.toLowerCase().includes(only.toLowerCase()));
  const testbeds = new Map<number, Testbed>();
  for (const cores of new Set(claims.flatMap(({ cores }) => cores ?? []))) {
    const testbed = simulatedTestbed({ sockets: SOCKETS, cores, latencies: USUAL_LATENCIES, seed });
    await testbed.prepare(host);
    testbeds.set(cores, testbed);
  }
  const runs = new Map<string, Promise<Measured>>();
  const signal = host.cancel ?? new AbortController().signal;
  const probeFor =
    (testbed: Testbed, workload: readonly string[]): Probe =>
    (name, threads, ...more) => {
      const [{ lock, settings: own }] = variantsOf([name]);
      const settings = [...workload, ...own, ...more];
      const ms = settings
        .flatMap((setting) => DURATION.exec(setting)?.slice(1).map(Number) ?? [])
        .at(0);
      const key = JSON.stringify([testbed.title, lock, threads, settings]);
      const run =
        runs.get(key) ??
        testbed.run({ name, lock: chooseLock(lock), threads, settings, places: [] }, ms, 0, signal);
      runs.set(key, run);
      return run;
    };

  const figures = new Map<Claim, number>();
  await inParallel([...claims], async (claim) => {
    const testbed = testbeds.get(claim.cores ?? 0);
    if (!claim.ours || !claim.workload || !testbed) return;
    host.onProgress?.(`${claim.source}: ${claim.what}`);
    figures.set(claim, await claim.ours(probeFor(testbed, WORKLOADS[claim.workload].settings)));
  });
  return claims.map((claim) => {
    const ours = figures.get(claim);
    return { ...claim, ours, verdict: verdictOn(claim, ours) };
  });
}
