/** Checks the options of the emulated hypervisor, and fills in its defaults. */
import { UserError } from '../../core/errors';
import type { Guest, Hypervisor } from '../../core/trace/machine-facts';
import type { HypervisorOptions } from './options';
import type { SampleRun } from './sample-arguments';

export const HYPERVISORS = {
  plain: 'time-slices the vCPUs, and knows nothing of critical sections',
  ecs: 'gives a vCPU in an enlightened critical section one extra slice, which it pays back',
} as const;

export const MAX_VCPUS = 32;
export const DEFAULT_PCPUS = 2;
export const DEFAULT_SLICE_US = 1000;
export const SLICE_US = { least: 100, most: 1_000_000 };

const UNFIT_LOCKS: ReadonlyMap<string, string> = new Map([
  ['pthread', "its waiters sleep in the host's kernel, out of the hypervisor's sight"],
  ['rcl', 'its server thread would run outside the guest'],
  ['ffwd', 'its server thread would run outside the guest'],
]);

/** `undefined` where the sample runs on the bare machine. */
export function emulationOf(
  { sample, lock, threads }: SampleRun,
  options: HypervisorOptions,
): { args: string[]; hypervisor: Hypervisor } | undefined {
  const { hypervisor = sample.guest ? 'plain' : 'none', payBack = true } = options;
  if (hypervisor !== 'none' && !Object.hasOwn(HYPERVISORS, hypervisor))
    throw new UserError(`There is no hypervisor "${hypervisor}". Choose plain, ecs or none.`);
  if (!payBack && hypervisor !== 'ecs')
    throw new UserError('Only --hypervisor ecs has a pay-back to switch off.');
  if (hypervisor === 'none') {
    if ((options.pcpus ?? options.neighbours ?? options.sliceUs) === undefined) return undefined;
    throw new UserError('--pcpus, --neighbours and --slice-us need --hypervisor plain or ecs.');
  }
  if (sample.scripted || (sample.ownLock && !sample.guest))
    throw new UserError(`${sample.name} runs its threads in its own way, and under no hypervisor.`);
  if (UNFIT_LOCKS.has(lock))
    throw new UserError(`${lock} cannot run under the hypervisor: ${UNFIT_LOCKS.get(lock)}.`);
  if (threads > MAX_VCPUS)
    throw new UserError(`Each thread is a vCPU, and a guest has at most ${MAX_VCPUS}.`);

  const { pcpus = DEFAULT_PCPUS, neighbours = threads, sliceUs = DEFAULT_SLICE_US } = options;
  const guest = (name: string, first: number, length: number): Guest => ({
    name,
    vcpus: Array.from({ length }, (_, i) => first + i),
  });
  const guests = [
    { ...guest('guest', 0, threads), enlightened: hypervisor === 'ecs' },
    ...(neighbours > 0 ? [guest('neighbour', threads, neighbours)] : []),
  ];
  const values = {
    hypervisor,
    pcpus,
    neighbours,
    'slice-us': sliceUs,
    'pay-back': Number(payBack),
  };
  return {
    args: Object.entries(values).flatMap(([name, value]) => [`--${name}`, String(value)]),
    hypervisor: { source: 'emulated', guests, sliceNs: sliceUs * 1000, payBack },
  };
}
