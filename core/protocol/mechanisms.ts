/** What the stage needs to draw each lock's own mechanism. Numbers that name threads are indexes. */
import type { LockRef } from '../trace/refs';

/** Waiters write one word. Each waiter's own count is its `failedWrites`. */
export interface RaceView {
  /** Writes that found the lock taken, so far. Each took the word's cache line from the others. */
  failedWrites: number;
  /** Who waits by reading the word, and not by writing it. */
  readBy: 'nobody' | 'all' | 'head';
  /** What the word holds, in a lock that is nothing but a 0 or a 1. */
  bit?: 0 | 1;
}

/** CNA's secondary queue, or a TCLock combiner's side queue. */
export interface SecondaryView {
  /** Waiters of other sockets that were set aside, in the order in which they will return. */
  queue: number[];
  /** Sections that have gone ahead of the first of them. */
  overtaken: number;
  /** Those that have just been put back at the front of the queue, until the next section begins. */
  returned: number[];
  limit: number | null;
}

export interface ParkingView {
  parker: 'block' | 'spin-then-block';
  parked: number[];
  /** Woken ahead of time, and spinning until their wait ends. */
  wokenEarly: number[];
  /** Running totals. A late wake-up comes only when the wait is over. */
  totals: { parks: number; earlyWakes: number; lateWakes: number; steals: number };
}

export interface Phase {
  kind: 'read' | 'write';
  sections: number;
}

export interface PhasesView {
  /** The latest phases, oldest first. The last is under way, or has just ended. */
  recent: Phase[];
  /** Who holds the mutex in front of the word, and so is next. It is in `queue` only in `tc-rw`. */
  gate: number | null;
  /** The writer that has closed the lock to new readers. */
  writerWaiting: number | null;
}

/** What else happens to a TCLock's stacks. */
export interface DelegationView {
  /** The holder has unlocked out of order, and the release waits for this lock's. */
  releaseWaitsFor: LockRef | null;
  /** Whose stack the combiner has prefetched. */
  prefetched: number | null;
}

/** `queue` holds jobs, not threads, and ends in an empty node. */
export interface JobsView {
  /** Who supplied that node. */
  emptyNodeFrom: number | null;
}

export interface CohortView {
  socket: number;
  /** Head first. */
  queue: number[];
  /** Who holds the local lock, or is the socket's combiner. */
  leader: number | null;
  waitsForGlobal: boolean;
}

/** A lock or queue for each socket, under a global lock. */
export interface HierarchyView {
  /** Those that have been used so far, by socket. */
  cohorts: CohortView[];
  /** The socket that has the global lock. */
  owner: number | null;
  /** Sections that have begun since it took it. */
  turns: number;
  limit: number | null;
}

export interface PublicationView {
  /** In list order. `age` counts the passes since it last had a job. */
  records: { thread: number; hasJob: boolean; age: number }[];
  pass: number;
  /** The record that the combiner has reached. */
  cursor: number | null;
  /** A record older than this is unlinked. */
  maxAge: number | null;
  /** Threads whose records have been unlinked, and have not come back. At most the last 16. */
  evicted: number[];
}

export interface RankingView {
  structure: 'heap' | 'skip-list';
  /** Jobs that the combiner has yet to move into its heap. */
  prepared: number[];
  /** Whose job has been taken out, and runs next. */
  picked: number | null;
  /** Least usage first. `levels` is the height of a skip list's node. */
  ranked: { thread: number; usageNs: number; levels: number | null }[];
}

export interface ServerView {
  thread: number | null;
  /** Every lock that it serves, this one included. */
  locks: LockRef[];
  /** The jobs of all those locks, by slot. */
  slots: { slot: number; thread: number; lock: number; running: boolean }[];
}

/** A span of trace time that belongs to one thread. */
export interface Term {
  thread: number;
  since: number;
  until: number;
}

export interface BanView extends Term {
  /** The use of the lock that earned it. */
  heldNs: number | null;
}

export interface SliceView {
  /** What only the slice's thread may do. */
  right: 'lock' | 'combine';
  /** The latest slice. It may have run out. */
  current: Term | null;
}

/** One thread's totals over the sections and batches that have ended. */
export interface ShareView {
  thread: number;
  sections: number;
  lockNs: number;
  combiningNs: number;
}

/** The global MCS queue of a hierarchical lock. */
export interface LinksView {
  /** The sockets that wait in it, the next first. */
  waiting: number[];
}

/** The waiters that a Malthusian lock has culled. */
export interface PassiveView {
  /** The eldest first. */
  threads: number[];
  /** Sections since the eldest last returned. At `limit`, it does again. */
  turns: number;
  limit: number | null;
}

/** A queue whose holder passes over waiters that seem preempted. */
export interface LivenessView {
  /** Those that have yet to notice, and for how long each had been silent. */
  passedOver: { thread: number; silentNs: number }[];
  staleNs: number | null;
  total: number;
}

/** A futex mutex whose unlock waits before it wakes a sleeper. */
export interface LingeringView {
  sleepers: number[];
  /** Who has unlocked, and now waits for a taker. */
  lingering: number[];
  /** How such waits have ended. */
  totals: { spared: number; woke: number };
}

/** BRAVO's table of visible readers, as far as it concerns this lock. */
export interface BiasView {
  state: 'on' | 'revoking' | 'off';
  /** By slot. */
  readers: { slot: number; thread: number }[];
  revoker: number | null;
  /** The slot that the revoker waits for. */
  awaited: number | null;
  /** The time for which the bias must stay off after the latest revocation. */
  inhibited: { since: number; until: number } | null;
  /** Reads through the table, and through the underlying lock's count. */
  totals: { fast: number; slow: number; revocations: number };
}

/** A count of readers for each socket. */
export interface CountsView {
  /** Those that have been used so far, by socket, each with the threads that it counts. */
  sockets: { socket: number; readers: number[] }[];
  /** Readers that hold new writers back. */
  impatient: number[];
}

/** A server's clients that share a response line. */
export interface ResponseLine {
  group: number;
  socket: number | null;
  /** By seat. A client is `done` when its section has run, and `answered` once it has been told. */
  clients: { thread: number; seat: number; state: 'asked' | 'done' | 'answered' }[];
}

export interface AnswersView {
  lines: ResponseLine[];
  /** The group whose line was written last. */
  latest: number | null;
  totals: { writes: number; answers: number };
}

/** A thread that draws timestamps. */
export interface Stamper {
  thread: number;
  /** It is `waiting` for its clock to leave a window, or `unsure` of the order of two stamps. */
  state: 'idle' | 'running' | 'waiting' | 'unsure' | 'aborted' | 'wrong';
  /** Its latest. */
  stamp: number | null;
}

/** A source of timestamps. Those of Ordo are nanoseconds, and those of a counter its values. */
export interface StampsView {
  /** Ordo's boundary as it is used, and as it was measured. `null` for a counter. */
  boundaryNs: number | null;
  measuredNs: number | null;
  threads: Stamper[];
  /** The latest stamps, in the order in which they were drawn. */
  recent: { thread: number; stamp: number }[];
  /** The uncertainty window that mattered last, and the stamp that was compared with its middle. */
  window: {
    around: number;
    kind: 'stamp' | 'awaited' | 'unsure' | 'misordered';
    other?: number;
  } | null;
  totals: Record<
    'stamps' | 'waits' | 'uncertainAborts' | 'otherAborts' | 'commits' | 'wrong',
    number
  >;
}

/** Each of these is present throughout a lock's life, or never. */
export interface MechanismViews {
  race?: RaceView;
  /** In a queue whose waiters spin on other threads' nodes: whose node each of them watches. */
  watching?: { thread: number; owner: number }[];
  /** Who has set the pending bit. */
  pending?: { thread: number | null };
  links?: LinksView;
  /** The sockets whose parts have been allocated, in that order. */
  snodes?: { socket: number; bytes: number }[];
  passive?: PassiveView;
  liveness?: LivenessView;
  lingering?: LingeringView;
  bias?: BiasView;
  counts?: CountsView;
  answers?: AnswersView;
  stamps?: StampsView;
  secondary?: SecondaryView;
  parking?: ParkingView;
  phases?: PhasesView;
  delegation?: DelegationView;
  jobs?: JobsView;
  hierarchy?: HierarchyView;
  publication?: PublicationView;
  ranking?: RankingView;
  server?: ServerView;
  /** Those that are still running, the soonest to end first. */
  bans?: BanView[];
  slice?: SliceView;
  /** By thread. */
  shares?: ShareView[];
}
