/** What a sweep measures: the benchmark's workload under a lock, or a sample under a clock. */
import { build, type BuildHost, type Target } from '../build/build';
import { clockedMain } from '../build/clocked-target';
import { buildWithLocks, type ChosenLock } from '../build/lock-file';

export type Subject = ChosenLock | { sample: string };

export function isLock(subject: Subject): subject is ChosenLock {
  return 'entry' in subject;
}

/** Returns the program that has each subject. Any of our locks needs no mention beforehand. */
export async function buildSubjects(
  targetOf: (name: string, main: string) => Target,
  subjects: readonly Subject[],
  host: BuildHost,
): Promise<(subject: Subject) => string> {
  const samples = [...new Set(subjects.flatMap((one) => (isLock(one) ? [] : one.sample)))];
  const sweep = targetOf('sweep', 'samples/bench/sweep.c');
  const withLock = await buildWithLocks(sweep, subjects.filter(isLock), host);
  const programs = await build(
    samples.map((name) => targetOf(name, clockedMain(name))),
    host,
  );
  return (subject) =>
    isLock(subject) ? withLock(subject) : programs[samples.indexOf(subject.sample)];
}
