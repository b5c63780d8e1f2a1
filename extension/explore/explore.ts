/** Searches the schedules of a sample for one that breaks its lock. docs/explore.md is the manual. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../core/errors';
import type { Fault } from '../../core/trace/lock-file';
import { formatCount } from '../../core/units';
import { build } from '../build/build';
import { withLock } from '../build/lock-file';
import { exploredTarget } from '../build/simulator-targets';
import type { RecordingHost } from '../record/options';
import { PartialTrace } from '../record/partial-trace';
import { sampleRun, type SampleRun } from '../record/sample-arguments';
import type { Request } from './explorer';
import { refuseWhatIsUnseen } from './unseen';
import { writeFailure } from './failure-trace';
import { randomNumbers, randomScenario, systematicScenarios } from './scenarios';
import type { Fixed, Scenario } from './scenarios';
import { shrink } from './shrink';
import { Subject, type Failure, type Tried } from './subject';

export const DEFAULT_SCHEDULES = 40_000;
export const MOST_OPS = 100;
/** The default also ends after so many accesses of memory, which keeps a slow lock's run short. */
const DEFAULT_ACCESSES = 250_000_000;
/** Of the schedules and the accesses. Each scenario may use what the one before has left. */
const SYSTEMATIC_SHARE = 0.4;
/** Each round of random schedules has a scenario of its own. */
const ROUNDS = 56;
const [SHORTEST_ROUND, LONGEST_ROUND] = [100, 1000];
/** Replaying an event takes longer than making it, so only so many are, for each schedule. */
const REPLAYED_EVENTS = 20;
const [LEAST_REPLAYED, MOST_REPLAYED] = [2000, 200_000];

export interface ExploreOptions extends Fixed {
  sample: string;
  lock?: string;
  schedules?: number;
  seed?: number;
  /** Written only if there is a fault. */
  output: string;
  cwd?: string;
}

export interface Exploration {
  run: SampleRun;
  seed: number;
  schedules: number;
  /** The time of the search alone. */
  seconds: number;
  /** `preemptions` is -1 if no bound was finished, and `Infinity` if no schedule is left. */
  systematic: { scenario: Scenario; schedules: number; preemptions: number }[];
  random: { scenarios: Scenario[]; schedules: number };
  /** The schedules whose events were replayed. No two of one scenario have the same order. */
  replayed: number;
  /** It was interrupted, or a default run has used its budget of steps. */
  endedEarly?: 'stopped' | 'budget';
  found?: { fault: Fault; scenario: Scenario };
}

export async function explore(options: ExploreOptions, host: RecordingHost): Promise<Exploration> {
  const run = explorableRun(options);
  // An output that cannot be written should not wait for the fault.
  new PartialTrace(options.output, {}).close();
  const [program] = await build(
    [withLock(exploredTarget(host.root, run.sample.name), run.chosen)],
    host,
  );
  const folder = mkdtempSync(join(tmpdir(), 'lockscope-explore-'));
  try {
    host.onStart?.();
    const ends = AbortSignal.any([host.cancel, host.stop, host.interrupt].flatMap((x) => x ?? []));
    const subjectUntil = (signal?: AbortSignal): Subject =>
      new Subject(program, run, options, host.root, folder, signal);
    const search = new Search(subjectUntil(ends), options, host);
    const failure = await search.all().catch((error: unknown) => {
      if (!ends.aborted || host.cancel?.aborted) throw error;
      search.result.endedEarly = 'stopped';
    });
    const { result } = search;
    if (!failure) return result;

    host.onProgress?.(`Found a fault in schedule ${formatCount(result.schedules)}; shrinking it`);
    const small = await shrink(subjectUntil(ends), failure, result.seed).catch((error: unknown) => {
      if (!ends.aborted || host.cancel?.aborted) throw error;
      return failure;
    });
    const fault = await writeFailure(subjectUntil(host.cancel), small, result.seed, options.output);
    if (fault) return { ...result, found: { fault, scenario: small.scenario } };
    throw new UserError(
      `Schedule ${formatCount(result.schedules)} failed (${failure.kind}), and passed when it was run again. The lock depends on something besides its schedule, such as a variable that it never initialises.`,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function explorableRun(options: ExploreOptions): SampleRun {
  const { sample, chosen } = sampleRun({ sample: options.sample, output: '' });
  if (sample.scripted)
    throw new UserError(`${sample.name} follows a script, so it has only one schedule.`);
  if (sample.guest || sample.needsRealClocks) {
    const needs = sample.guest ? 'a hypervisor' : "the CPUs' real clocks";
    throw new UserError(`${sample.name} needs ${needs}, which the simulator lacks.`);
  }
  if (sample.clocked)
    throw new UserError(`${sample.name} has no lock to explore. Run it with --machine and --seed.`);
  const run = sampleRun(options);
  if (sample.needsLockCalls && (run.chosen ?? chosen)?.entry.functionPointer)
    throw new UserError(`${sample.name} needs lock and unlock calls, which ${run.lock} lacks.`);
  for (const source of run.chosen?.file?.sources ?? []) refuseWhatIsUnseen(source);
  return run;
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(Math.ceil(value), least), most);
}

class Search {
  readonly result: Exploration;
  private readonly total: number;
  private accessesLeft: number;

  constructor(
    private readonly subject: Subject,
    { schedules, seed = 1 }: ExploreOptions,
    private readonly host: RecordingHost,
  ) {
    this.total = schedules ?? DEFAULT_SCHEDULES;
    this.accessesLeft = schedules === undefined ? DEFAULT_ACCESSES : Infinity;
    const random = { scenarios: [], schedules: 0 };
    const counts = { schedules: 0, seconds: 0, replayed: 0 };
    this.result = { run: subject.run, seed, systematic: [], random, ...counts };
  }

  async all(): Promise<Failure | undefined> {
    return (await this.systematically()) ?? (await this.atRandom());
  }

  private async systematically(): Promise<Failure | undefined> {
    const scenarios = systematicScenarios(this.subject.fixed);
    for (const [index, scenario] of scenarios.entries()) {
      const share = SYSTEMATIC_SHARE * (index === scenarios.length - 1 ? 1 : 1 / 4);
      const runs = Math.ceil(this.total * share) - this.result.schedules;
      if (runs <= 0) continue;
      const tried = await this.attempt(scenario, { mode: 'systematic', runs }, share);
      const preemptions = tried.isComplete ? Infinity : tried.bound;
      this.result.systematic.push({ scenario, schedules: tried.runs, preemptions });
      if (tried.failure) return tried.failure;
    }
    return undefined;
  }

  private async atRandom(): Promise<Failure | undefined> {
    const { result, subject, total } = this;
    const below = randomNumbers(result.seed);
    const length = clamp((total - result.schedules) / ROUNDS, SHORTEST_ROUND, LONGEST_ROUND);
    for (let round = 0; result.schedules < total; round++) {
      if (this.accessesLeft <= 0) break;
      const seed = below(2 ** 32);
      const scenario = randomScenario(subject.run.sample.name, subject.fixed, round, seed);
      const runs = Math.min(length, total - result.schedules);
      const share = 1 / Math.max(ROUNDS - round, 1);
      const tried = await this.attempt(scenario, { mode: 'random', runs, seed }, share);
      result.random.scenarios.push(scenario);
      result.random.schedules += tried.runs;
      if (tried.failure) return tried.failure;
    }
    if (result.schedules < total) result.endedEarly = 'budget';
    return undefined;
  }

  /** `share` is its part of the accesses that are left. */
  private async attempt(
    scenario: Scenario,
    request: Request & { runs: number },
    share: number,
  ): Promise<Tried> {
    const { result } = this;
    const before = result.schedules;
    const onRuns = (runs: number): void =>
      this.host.onProgress?.(
        `Explored ${formatCount(before + runs)} of ${formatCount(this.total)} schedules`,
      );
    const events = clamp(request.runs * REPLAYED_EVENTS, LEAST_REPLAYED, MOST_REPLAYED);
    const accesses = Number.isFinite(this.accessesLeft) ? Math.ceil(this.accessesLeft * share) : 0;
    const began = performance.now();
    const tried = await this.subject.attempt(
      scenario,
      { ...request, events, accesses },
      { onRuns },
    );
    result.seconds += (performance.now() - began) / 1000;
    result.schedules += tried.failure?.number ?? tried.runs;
    result.replayed += tried.traced.length;
    this.accessesLeft -= tried.accesses;
    onRuns(result.schedules - before);
    return tried;
  }
}
