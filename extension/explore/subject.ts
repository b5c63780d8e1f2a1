/** A sample and a lock, built to be explored. It adds the replay's invariants to the explorer's. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeHeader, encodeJsonChunk } from '../../core/import/locktrace/chunks';
import type { Facts } from '../../core/import/locktrace/facts';
import { checkTrace } from '../../core/replay/check';
import { machineOf } from '../../core/simulator/machine';
import { recordedFile } from '../build/lock-file';
import { loadTrace } from '../host/trace-file';
import type { SampleRun } from '../record/sample-arguments';
import { simulatedFacts } from '../record/simulated';
import { ask, type Answer, type Request, type Schedule } from './explorer';
import { sampleSettings, type Fixed, type Scenario } from './scenarios';

/** As in native-tracer/explorer/threads.h. */
const CORES_PER_SOCKET = 16;

/** A schedule under which something goes wrong. */
export interface Failure {
  scenario: Scenario;
  schedule: Schedule;
  /** The explorer's kind of fault, or the rule of the replay that is broken. */
  kind: string;
  isOfReplay: boolean;
  /** Which of the request's runs it was, from 1. */
  number: number;
}

export interface Tried extends Answer {
  failure?: Failure;
}

export class Subject {
  /** `folder` takes the traces that are only checked. */
  constructor(
    readonly program: string,
    readonly run: SampleRun,
    readonly fixed: Fixed,
    readonly root: string,
    readonly folder: string,
    readonly cancel?: AbortSignal,
  ) {}

  argsOf({ threads, ops, sockets, settings }: Scenario): string[] {
    const { sample, lock } = this.run;
    const all = [...sampleSettings(sample.name), ...settings, ...(this.fixed.settings ?? [])];
    const size = ['--threads', String(threads), '--ops', String(ops)];
    if (sample.ownLock) return [...size, ...(this.fixed.settings ?? []).flatMap(asOption)];
    return ['--lock', lock, ...size, '--sockets', String(sockets), ...all.flatMap(asOption)];
  }

  factsOf(scenario: Scenario, seed = 0): Facts {
    const { sample, chosen } = this.run;
    const shape = { name: 'explored', sockets: scenario.sockets, cores: CORES_PER_SOCKET };
    return {
      command: [sample.name, ...this.argsOf(scenario)],
      sample: sample.name,
      lockFile: recordedFile(this.root, chosen),
      ordoBoundaryNs: 0,
      ...simulatedFacts({ ...machineOf(shape), seed }),
    };
  }

  ask(scenario: Scenario, request: Request, onRuns?: (runs: number) => void): Promise<Answer> {
    const whole = { ...request, patience: scenario.patience };
    return ask(this.program, this.argsOf(scenario), whole, { cancel: this.cancel, onRuns });
  }

  /** Calls `use` with a trace that has its header, and removes it afterwards. */
  async withTrace<Result>(
    scenario: Scenario,
    use: (path: string) => Promise<Result>,
  ): Promise<Result> {
    const path = join(this.folder, 'runs.locktrace');
    const facts = encodeJsonChunk('META', { ...this.factsOf(scenario), exitStatus: 0 });
    writeFileSync(path, Buffer.concat([encodeHeader(), facts]));
    return use(path).finally(() => rmSync(path, { force: true }));
  }

  /** The first failure, or the first that is `like` another. */
  attempt(
    scenario: Scenario,
    request: Request,
    { like, onRuns }: { like?: Failure; onRuns?: (runs: number) => void } = {},
  ): Promise<Tried> {
    return this.withTrace(scenario, async (trace) => {
      const events = like?.isOfReplay === false ? 0 : request.events;
      const answer = await this.ask(
        scenario,
        { ...request, trace, events, fault: like?.kind },
        onRuns,
      );
      const { run } = answer;
      if (run && (!like || (like.kind === run.fault && !like.isOfReplay))) {
        const { schedule, fault: kind, number } = run;
        return { ...answer, failure: { scenario, schedule, kind, isOfReplay: false, number } };
      }
      return { ...answer, failure: brokenRule(trace, scenario, answer, like?.kind) };
    });
  }
}

const asOption = (setting: string): string[] => ['--set', setting];

function brokenRule(
  path: string,
  scenario: Scenario,
  { traced }: Answer,
  sought?: string,
): Failure | undefined {
  if (traced.length === 0) return undefined;
  const trace = loadTrace(path, { runsTools: false });
  const violation = checkTrace(trace).violations.find(({ rule }) => rule === (sought ?? rule));
  if (!violation) return undefined;
  const { tid } = trace.threads[trace.by.get(violation.event)];
  const run = traced.findLast(({ tidsBefore }) => tidsBefore < tid) ?? traced[0];
  return { scenario, ...run, kind: violation.rule, isOfReplay: true };
}
