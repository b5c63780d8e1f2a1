import { SAMPLES, type SampleEntry } from '../../core/catalog';
import { UserError } from '../../core/errors';
import { chooseLock, type ChosenLock } from '../build/lock-file';
import type { SampleOptions } from './options';

/** A sample exits with this when it is given a setting that it does not know. */
export const BAD_USAGE = 2;

export interface SampleRun {
  sample: SampleEntry;
  lock: string;
  /** Absent where the sample has a lock of its own. */
  chosen?: ChosenLock;
  threads: number;
  args: string[];
  sockets?: number;
}

/** Checks the options against the catalogue, and fills in the sample's defaults. */
export function sampleRun(options: SampleOptions): SampleRun {
  const sample = SAMPLES.find(({ name }) => name === options.sample);
  if (!sample) throw unknown('sample', options.sample, SAMPLES);
  const { threads = sample.threads, sockets = sample.sockets, ops } = options;
  const wanted = options.lock ?? sample.lock;
  const isOwn = sample.ownLock && wanted === sample.lock;
  const chosen = isOwn ? undefined : chooseLock(wanted, options.cwd);
  const lock = chosen?.entry.name ?? wanted;
  if (sample.clocked && chosen)
    throw new UserError(
      `${sample.name} takes no lock. Choose with --set clock=atomic or clock=ordo.`,
    );
  if (sample.ownLock && chosen) {
    throw new UserError(`${sample.name} brings its own lock, and runs with no other.`);
  }
  if (sample.scripted) {
    const given = { lock, threads, sockets };
    for (const key of ['lock', 'threads', 'sockets'] as const) {
      if (given[key] === sample[key]) continue;
      const fixed = sample[key] === undefined ? `no --${key}` : `--${key} ${sample[key]}`;
      throw new UserError(`${sample.name} is scripted, and runs only with ${fixed}.`);
    }
  }
  const args = [...(sample.ownLock ? [] : ['--lock', lock]), '--threads', String(threads)];
  if (ops !== undefined) args.push('--ops', String(ops));
  if (options.pin) args.push('--pin', '1');
  for (const setting of options.settings ?? []) args.push('--set', setting);
  return { sample, lock, chosen, threads, args, sockets };
}

function unknown(what: string, name: string, known: readonly { name: string }[]): UserError {
  const names = known.map((entry) => entry.name).join(', ');
  return new UserError(`There is no ${what} "${name}". The ${what}s are: ${names}.`);
}
