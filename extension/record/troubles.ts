/** The words for each `enum ls_trouble` of native-tracer/runtime/session.h, in its order. */
import type { Note } from '../../core/trace/tables';

export const FOREIGN_LIBC =
  'is built for musl or for 32 bits, and the recording library needs 64-bit glibc 2.30 or later';

const TROUBLES: readonly (readonly [label: string, text: string])[] = [
  [
    'clock turned off',
    'A process turned its hardware counter off, by strict seccomp or PR_SET_TSC. Events cannot be timed without it, so that process ran on unrecorded.',
  ],
  [
    'seccomp filter',
    'A process started a program under a seccomp filter that forbids shmat, shmctl or prlimit. That program could not reach the recorder, and ran unrecorded with its own locks.',
  ],
  ['other C library', `A program that was started ${FOREIGN_LIBC}. It ran unrecorded.`],
  [
    'out of memory',
    "A process's limits left the tracer no memory for its tables, so some locks and call sites are not told apart.",
  ],
  [
    'mlockall failed',
    "The program's mlockall failed, perhaps because the kernel counts the recorder's 250 MB of rings against RLIMIT_MEMLOCK. Raise that with ulimit -l.",
  ],
  [
    'many shared locks',
    'There were over 100,000 locks in shared memory. The further ones show as one lock for each process.',
  ],
  [
    'preemptions unseen',
    'A seccomp filter forbids getrusage or clock_gettime, so no preemptions could be inferred under it.',
  ],
  [
    'second libc',
    "The program loaded code with dlmopen, which has a C library of its own. That code's lock calls are not in the trace, and go past the queue of a swapped lock.",
  ],
  [
    'no delegation',
    'A process cancelled a thread, unlocked a mutex for another thread, or installed a tight seccomp filter. None of these is safe beside a delegated critical section, so its TCLocks delegated none from then on.',
  ],
  [
    'late signal',
    "A signal to a waiter was handled over a second late. A waiter cannot leave the queue while it is banned, or while a TCLock's combiner runs a critical section that neither ends nor blocks.",
  ],
];

/** The first three leave a whole process unrecorded. */
export function hidesLocks(troubles: number): boolean {
  return (troubles & 0b111) !== 0;
}

export function troubleNotes(troubles: number): Note[] {
  return TROUBLES.filter((_, bit) => troubles & (1 << bit)).map(([label, text]) => ({
    level: 'warning',
    label,
    text,
  }));
}
