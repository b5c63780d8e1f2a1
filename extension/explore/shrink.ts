/** Makes a failure as small as it will go: fewer threads, operations, settings and departures. */
import type { Schedule } from './explorer';
import { simpler, type Scenario } from './scenarios';
import type { Failure, Subject } from './subject';

/** Accesses of memory, which measure the work the same on every machine. */
const BUDGET = 200_000_000;
/** In a simpler scenario the same schedule may pass, and another fail. */
const SEARCH = { runs: 1500, accesses: 3_000_000, events: 40_000 };
const MOST_CANDIDATES = 64;

export async function shrink(subject: Subject, found: Failure, seed: number): Promise<Failure> {
  let budget = BUDGET;
  const attempt: Subject['attempt'] = async (scenario, request) => {
    const tried = await subject.attempt(scenario, request, { like: found });
    budget -= tried.accesses;
    return tried;
  };
  const replay = async (scenario: Scenario, all: Schedule[]): Promise<Failure | undefined> =>
    (await attempt(scenario, { mode: 'replay', input: all.map(String), events: 1e6 })).failure;

  /** Delta debugging: it leaves out ever shorter runs of departures. */
  const shorten = async (failure: Failure): Promise<Failure> => {
    let best = failure;
    for (let size = best.schedule.length, from = 0; size > 0 && budget > 0;) {
      const { scenario, schedule } = best;
      const starts: number[] = [];
      for (let at = from; at < schedule.length && starts.length < MOST_CANDIDATES; at += size)
        starts.push(at);
      const candidates = starts.map((start) => schedule.toSpliced(start, size));
      const shorter = starts.length > 0 ? await replay(scenario, candidates) : undefined;
      if (shorter) [best, from] = [shorter, starts[shorter.number - 1]];
      else from += size * MOST_CANDIDATES;
      if (from >= best.schedule.length) [size, from] = [size > 1 ? Math.ceil(size / 2) : 0, 0];
    }
    return best;
  };

  const search = async (scenario: Scenario): Promise<Failure | undefined> =>
    (await attempt(scenario, { mode: 'systematic', ...SEARCH })).failure ??
    (await attempt(scenario, { mode: 'random', seed, ...SEARCH })).failure;

  const simplify = async (from: Failure): Promise<Failure | undefined> => {
    const scenarios = simpler(subject.fixed, from.scenario);
    for (const scenario of scenarios) {
      const failure = budget > 0 ? await replay(scenario, [from.schedule]) : undefined;
      if (failure) return failure;
    }
    for (const scenario of scenarios.filter(
      ({ settings }) => settings === from.scenario.settings,
    )) {
      const failure = budget > 0 ? await search(scenario) : undefined;
      if (failure) return shorten(failure);
    }
    return undefined;
  };

  let best = await shorten(found);
  for (let next; (next = await simplify(best));) best = next;
  // Leaving one departure out may have made another needless.
  for (let before = Infinity; best.schedule.length < before;) {
    before = best.schedule.length;
    best = await shorten(best);
  }
  return best;
}
