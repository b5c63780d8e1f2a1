/** The simulated machine, as a place for the benchmark's workload. */
import { availableParallelism } from 'node:os';
import { trafficFigures } from '../../core/results/traffic';
import { shapeOf, type SimulatedMachine } from '../../core/trace/simulation';
import { formatDuration } from '../../core/units';
import { argumentsOf, runOf, type Testbed } from './testbed';
import { buildWithLocks, type Programs } from '../build/lock-file';
import { simulate } from '../simulator/process';
import { simulatedTarget } from '../build/simulator-targets';

/** Of simulated time. With more threads than cores, a run must span several time slices. */
const USUAL_MS = 10;
const CROWDED_SLICES = 12;

export function simulatedTestbed(machine: SimulatedMachine): Testbed {
  const { sockets, cores, latencies } = machine;
  const cpus = sockets * cores;
  const crowdedMs = Math.max(USUAL_MS, Math.ceil((CROWDED_SLICES * latencies.sliceNs) / 1e6));
  let programFor: Programs;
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
    async prepare(host, locks = []) {
      const target = simulatedTarget(host.root, 'sweep', 'samples/bench/sweep.c');
      programFor = await buildWithLocks(target, locks, host);
    },
    async run(point, ms = point.threads > cpus ? crowdedMs : USUAL_MS, round, signal) {
      const ended = await simulate({
        program: programFor(point.lock),
        args: argumentsOf(point, ms),
        machine: { ...machine, seed: machine.seed + round },
        stop: signal,
      });
      signal.throwIfAborted();
      const { figures, combined } = runOf(point, ended);
      const { batches } = ended.traffic;
      const traffic = trafficFigures(ended.traffic);
      const meanBatch = batches > 0 ? ended.traffic.combined / batches : undefined;
      return { ...traffic, figures: { ...figures, meanBatch, ...traffic.figures }, combined };
    },
    method(ms, repeat, settings) {
      const runs = repeat === 1 ? 'one run' : `the median of ${repeat} seeds, each a run`;
      const time = formatDuration((ms ?? USUAL_MS) * 1e6);
      const crowded = ms === undefined ? `, or ${crowdedMs} ms with more threads than cores` : '';
      const given = [...WORKLOAD.filter((usual) => !isSetIn(settings, usual)), ...settings];
      const text = `Threads update shared cache lines under one lock, with ${given.join(' ')}. They fill one socket after another. Each point is ${runs} of ${time} of simulated time${crowded}.`;
      return { level: 'info', label: 'workload', text };
    },
  };
}

/** The defaults of samples/bench/sweep.c on this machine. */
const WORKLOAD = ['lines=16', 'thinkNs=500'];

function isSetIn(settings: readonly string[], setting: string): boolean {
  return settings.some((given) => given.split('=')[0] === setting.split('=')[0]);
}
