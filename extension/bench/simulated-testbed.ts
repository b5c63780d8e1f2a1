/** The simulated machine, as a place for the benchmark's workload. */
import { availableParallelism } from 'node:os';
import { trafficFigures } from '../../core/results/traffic';
import { shapeOf, type SimulatedMachine } from '../../core/trace/simulation';
import { formatDuration } from '../../core/units';
import { argumentsOf, LOCK_WORKLOAD, runOf, type Testbed } from './testbed';
import { buildSubjects, isLock, type Subject } from './subjects';
import { simulate } from '../simulator/process';
import { simulatedTarget } from '../build/simulator-targets';

/** Of simulated time. With more threads than cores, a run must span several time slices. */
const USUAL_MS = 10;
/** Threads that share nothing get much more done, and all of it has to be simulated. */
const CLOCKED_MS = 0.3;
/** Its logs must fill several times, or the run would leave out the cost of merging them. */
const OPLOG_MS = 20;
const CROWDED_SLICES = 12;

export function simulatedTestbed(machine: SimulatedMachine): Testbed {
  const { sockets, cores, latencies } = machine;
  const cpus = sockets * cores;
  const crowdedMs = Math.max(USUAL_MS, Math.ceil((CROWDED_SLICES * latencies.sliceNs) / 1e6));
  let programFor: (subject: Subject) => string;
  return {
    title: `a simulated machine of ${shapeOf(machine)} cores`,
    machine: {
      places: [],
      cores: cpus,
      cpus,
      socketEnds: Array.from({ length: sockets - 1 }, (_, socket) => (socket + 1) * cores),
      isSimulated: true,
    },
    usualRepeat: 1,
    width: availableParallelism(),
    async prepare(host, subjects = []) {
      programFor = await buildSubjects(
        (name, main) => simulatedTarget(host.root, name, main),
        subjects,
        host,
      );
    },
    async run(
      point,
      ms = point.threads > cpus ? crowdedMs : usualMs(point.subject),
      round,
      signal,
    ) {
      const ended = await simulate({
        program: programFor(point.subject),
        args: argumentsOf(point, ms),
        machine: { ...machine, seed: machine.seed + round },
        stop: signal,
      });
      signal.throwIfAborted();
      const { figures, ...rest } = runOf(point, ended);
      const { batches } = ended.traffic;
      const traffic = trafficFigures(ended.traffic);
      const meanBatch = batches > 0 ? ended.traffic.combined / batches : undefined;
      return { ...rest, ...traffic, figures: { ...figures, meanBatch, ...traffic.figures } };
    },
    method(ms, repeat, settings, workload) {
      const runs = repeat === 1 ? 'one run' : `the median of ${repeat} seeds, each a run`;
      const time = formatDuration((ms ?? (workload === undefined ? USUAL_MS : CLOCKED_MS)) * 1e6);
      const longer =
        workload === undefined
          ? `${crowdedMs} ms with more threads than cores`
          : `${OPLOG_MS} ms under oplog`;
      const crowded = ms === undefined ? `, or ${longer}` : '';
      const defaults = workload === undefined ? WORKLOAD : [THINKING];
      const given = [...defaults.filter((usual) => !isSetIn(settings, usual)), ...settings];
      const text = `${workload ?? LOCK_WORKLOAD}, with ${given.join(' ')}. They fill one socket after another. Each point is ${runs} of ${time} of simulated time${crowded}.`;
      return { level: 'info', label: 'workload', text };
    },
  };
}

/** The defaults of samples/bench/sweep.c on this machine. */
const THINKING = 'thinkNs=500';
const WORKLOAD = ['lines=16', THINKING];

function usualMs(subject: Subject): number {
  if (isLock(subject)) return USUAL_MS;
  return subject.sample === 'oplog' ? OPLOG_MS : CLOCKED_MS;
}

function isSetIn(settings: readonly string[], setting: string): boolean {
  return settings.some((given) => given.split('=')[0] === setting.split('=')[0]);
}
