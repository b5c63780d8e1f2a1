/**
 * Event kinds, flags and operands, defined once. `npm run generate` writes the C side,
 * native-tracer/include/lockscope/schema.h, from this file.
 *
 * Traces store these numbers: add kinds, flags and choices at the end, and never renumber.
 */

/** Stands for "no thread", "no lock" or "unknown" in every integer column and operand. */
export const NONE = -1;

/**
 * What an operand holds. Threads, locks and sites are table indexes in a loaded trace. A list of
 * words is a choice, held as the word's index.
 */
export type OperandType = 'thread' | 'lock' | 'site' | 'number' | readonly string[];

/** An operand's key in JSON Lines, and its type. */
export type Operand = readonly [key: string, type: OperandType];

export interface KindSpec {
  /** The value of `ev` in JSON Lines. */
  readonly ev: string;
  readonly a?: Operand;
  readonly b?: Operand;
}

export const Kind = {
  Request: 1,
  Acquire: 2,
  Release: 3,
  Abandon: 4,
  TryFail: 5,
  Steal: 6,
  Destroy: 7,
  Wait: 8,
  WaitEnd: 9,
  Signal: 10,
  Join: 11,
  Unblock: 12,
  Misuse: 13,
  Pictured: 14,
  RecordingEnd: 15,

  ThreadStart: 16,
  ThreadEnd: 17,
  Preempt: 18,
  OffCpu: 19,
  Resume: 20,
  Yield: 21,
  Stall: 22,
  StallEnd: 23,
  Lost: 24,
  Script: 25,
  VcpuPreempt: 26,
  VcpuResume: 27,
  Create: 28,
  Created: 29,
  Fork: 30,
  StreamLock: 31,

  Enqueue: 32,
  Head: 33,
  QueueEmpty: 34,
  Ticket: 35,
  Stealing: 36,
  Park: 37,
  Wake: 38,
  Ban: 39,
  Defer: 40,
  Splice: 41,
  SwapFailed: 42,
  Gate: 43,
  GateOpen: 44,
  WriterWaiting: 45,
  Turn: 46,
  TurnEnd: 47,

  Shuffler: 48,
  Skip: 49,
  Group: 50,
  Shuffle: 51,
  ShufflerEnd: 52,

  BatchBegin: 64,
  BatchEnd: 65,
  StackSwitch: 66,
  Served: 67,
  ReleaseDelayed: 68,
  Prefetch: 69,

  Post: 80,
  Link: 81,
  Pass: 82,
  Scan: 83,
  Evict: 84,
  Job: 85,
  Rank: 86,
  Pick: 87,
  Slice: 88,
  Server: 89,

  LocalQueue: 96,
  LocalHead: 97,
  GlobalAcquire: 98,
  GlobalPass: 99,
  GlobalRelease: 100,

  VcpuHalt: 112,
  VcpuYield: 113,
  VcpuWake: 114,
  ExtraSlice: 115,
  PayBack: 116,
  VcpuExit: 117,
  VcpuEnter: 118,

  LockError: 120,
  UnlockError: 121,
  WaitError: 122,
  DestroyError: 123,

  WordTransfer: 128,
  NodeTransfer: 129,
  DataTransfer: 130,
  StackTransfer: 131,
  OtherTransfer: 132,

  Watch: 136,
  Fault: 137,

  Pending: 144,
  LocalLink: 145,
  GlobalLink: 146,
  CohortMade: 147,
  PassOver: 148,
  Linger: 149,
  LingerEnd: 150,
  Announce: 151,
  Revoke: 152,
  AwaitSlot: 153,
  Revoked: 154,
  Bias: 155,
  CountIn: 156,
  CountOut: 157,
  Impatient: 158,
  Answer: 159,

  Stamp: 168,
  StampWait: 169,
  Uncertain: 170,
  Abort: 171,
  Anomaly: 172,

  Load: 200,
  Store: 201,
  Swap: 202,
  SwapRefused: 203,
  SleepCall: 204,
  WakeCall: 205,
  Priority: 206,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** The words of every choice operand. C sees them as `LS_<CHOICE>_<WORD>`. */
export const CHOICES = {
  offCpu: ['sleep', 'yield', 'preempted-or-yielded'],
  script: ['arrival', 'hold', 'shuffle', 'combine', 'fill'],
  outcome: ['acquired', 'woken', 'retry', 'timeout', 'failed'],
  stealing: ['off', 'on'],
  shufflerEnd: ['acquired', 'batch-limit'],
  batchEnd: ['queue-short', 'batch-limit', 'end-of-list', 'time-limit'],
  stack: ['main', 'ephemeral'],
  wake: ['turn', 'early', 'served', 'timeout'],
  handOver: ['no-local-waiter', 'batch-limit', 'batch-end', 'no-waiter'],
  scan: ['idle', 'banned'],
  wakes: ['one', 'all'],
  misuse: ['foreign-unlock', 'unlock-free', 'destroy-held', 'init-held'],
  linger: ['taken', 'wakes'],
  stamp: ['begin', 'commit', 'log'],
  abort: ['conflict', 'uncertain', 'too-old'],
  anomaly: ['torn-read', 'out-of-order'],
} as const;

const SITE: Operand = ['site', 'site'];
const SEQ: Operand = ['seq', 'number'];
const BATCH: Operand = ['batch', 'number'];
const USAGE: Operand = ['usageUs', 'number'];
/** The socket that a per-socket queue belongs to. */
const COHORT: Operand = ['cohort', 'number'];
/** vCPUs are numbered across all guests. A guest's own events have the vCPU as their `cpu`. */
const VCPU: Operand = ['vcpu', 'number'];
const PCPU: Operand = ['pcpu', 'number'];
const OUTCOME: Operand = ['outcome', CHOICES.outcome];
const VALUE: Operand = ['value', 'number'];
const ERRNO: Operand = ['errno', 'number'];
const FROM: Operand = ['from', 'number'];
const LINE: Operand = ['cacheLine', 'number'];
const LAUNCH: Operand = ['launch', 'number'];
const STAMP: Operand = ['stamp', 'number'];
const HAND_OVER: Operand = ['reason', CHOICES.handOver];

/** Below, "the thread" is the one that the event is about, and `by` is the one that acted. */
export const KINDS: Readonly<Record<Kind, KindSpec>> = {
  /** The thread starts to wait for the lock. */
  [Kind.Request]: { ev: 'request', b: SITE },
  /** A critical section begins. `seq` counts the lock's exclusive acquisitions, modulo 2^31. */
  [Kind.Acquire]: { ev: 'acquire', a: SEQ, b: SITE },
  /** It ends. `seq` is read from the lock again, so an intruder shows without any clock. */
  [Kind.Release]: { ev: 'release', a: SEQ, b: SITE },
  /** A request ends without the lock: a timeout, an error or a cancellation. */
  [Kind.Abandon]: { ev: 'abandon' },
  [Kind.TryFail]: { ev: 'try-fail', b: SITE },
  /** The thread's next `acquire` goes ahead of queued waiters. */
  [Kind.Steal]: { ev: 'steal' },
  [Kind.Destroy]: { ev: 'destroy' },
  /** The thread waits on a condition variable, semaphore or barrier. That is no contention. */
  [Kind.Wait]: { ev: 'wait', a: ['mutex', 'lock'], b: SITE },
  [Kind.WaitEnd]: { ev: 'wait-end', a: OUTCOME },
  /** Only a condition variable's says whom it `wakes`. */
  [Kind.Signal]: { ev: 'signal', a: ['wakes', CHOICES.wakes], b: SITE },
  /** The thread waits, with no timeout, for `target` to end. A `wait-end` follows. */
  [Kind.Join]: { ev: 'join', a: ['target', 'thread'], b: SITE },
  /** A request ends, on a lock whose sections the source cannot see. */
  [Kind.Unblock]: { ev: 'unblock', a: OUTCOME },
  /** The thread is about to make a call that breaks the lock's rules. */
  [Kind.Misuse]: { ev: 'misuse', a: ['misuse', CHOICES.misuse], b: SITE },

  /** The last picture shows the thread as it is here. The thread does nothing. */
  [Kind.Pictured]: { ev: 'pictured' },
  /** Waits that are still open have lasted until here. The thread does nothing. */
  [Kind.RecordingEnd]: { ev: 'recording-end' },

  /** `parent` created the thread. */
  [Kind.ThreadStart]: { ev: 'thread-start', a: ['parent', 'thread'] },
  [Kind.ThreadEnd]: { ev: 'thread-end' },
  /** The kernel takes the CPU from a thread that wanted to go on, and gives it to `next`. */
  [Kind.Preempt]: { ev: 'preempt', a: ['next', 'thread'] },
  /** The thread leaves its CPU in any other way. */
  [Kind.OffCpu]: { ev: 'off-cpu', a: ['reason', CHOICES.offCpu], b: ['next', 'thread'] },
  [Kind.Resume]: { ev: 'resume' },
  /** The thread calls `sched_yield`, which may or may not cost it the CPU. */
  [Kind.Yield]: { ev: 'yield' },
  /** The thread waits for the recorder, because its ring is full. */
  [Kind.Stall]: { ev: 'stall' },
  [Kind.StallEnd]: { ev: 'stall-end' },
  /** Events of this thread are missing just before here. */
  [Kind.Lost]: { ev: 'lost', a: ['count', 'number'] },
  /** A sample's script holds the thread back until `until` has queued. */
  [Kind.Script]: { ev: 'script', a: ['until', 'thread'], b: ['gate', CHOICES.script] },
  /** The hypervisor takes the physical CPU from the vCPU that runs the thread. */
  [Kind.VcpuPreempt]: { ev: 'vcpu-preempt', a: VCPU, b: PCPU },
  [Kind.VcpuResume]: { ev: 'vcpu-resume', a: VCPU, b: PCPU },
  /** The thread is about to create another, whose `created` will have the same `launch`. */
  [Kind.Create]: { ev: 'create', a: LAUNCH, b: SITE },
  [Kind.Created]: { ev: 'created', a: LAUNCH },
  /** The thread is about to fork. */
  [Kind.Fork]: { ev: 'fork', b: SITE },
  /** The thread has called `flockfile`. `address` is that of the stream's lock, modulo 2^31. */
  [Kind.StreamLock]: { ev: 'stream-lock', a: ['address', 'number'], b: SITE },

  /**
   * The thread has swapped itself into the tail, and found `after` there. A shuffler will compare
   * its `policyValue`: its priority, or its lock usage in µs.
   */
  [Kind.Enqueue]: { ev: 'enqueue', a: ['after', 'thread'], b: ['policyValue', 'number'] },
  /** `by` tells the thread that it is now the head of the queue. */
  [Kind.Head]: { ev: 'head' },
  /** The thread was the tail, and has reset the tail pointer. */
  [Kind.QueueEmpty]: { ev: 'queue-empty' },
  /** The thread has drawn a number. */
  [Kind.Ticket]: { ev: 'ticket', a: ['ticket', 'number'] },
  /** The lock word now allows or forbids the fast path. */
  [Kind.Stealing]: { ev: 'stealing', a: ['stealing', CHOICES.stealing] },
  [Kind.Park]: { ev: 'park' },
  /** `by` wakes the thread. Only the kernel's have a site, which is that of `by`. */
  [Kind.Wake]: { ev: 'wake', a: ['reason', CHOICES.wake], b: SITE },
  /** The thread may not have the lock for `ns`, having held it for `heldNs`. */
  [Kind.Ban]: { ev: 'ban', a: ['ns', 'number'], b: ['heldNs', 'number'] },
  /** `by` moves the thread from the queue to the end of the secondary queue. */
  [Kind.Defer]: { ev: 'defer' },
  /** The thread puts the secondary queue back in front. `tail` is set if that is all the queue. */
  [Kind.Splice]: { ev: 'splice', a: ['tail', 'thread'], b: HAND_OVER },
  /** `count` atomic writes of the thread to the lock word have found it taken. */
  [Kind.SwapFailed]: { ev: 'swap-failed', a: ['count', 'number'] },
  /** The thread takes the mutex at which a readers-writer lock's waiters line up. */
  [Kind.Gate]: { ev: 'gate' },
  [Kind.GateOpen]: { ev: 'gate-open' },
  /** The thread has set the bit that keeps new readers out. */
  [Kind.WriterWaiting]: { ev: 'writer-waiting' },
  /** The thread has a swapped lock, but not the program's own behind it. No section begins. */
  [Kind.Turn]: { ev: 'turn', b: SITE },
  /** `by` lets the swapped lock go for the thread. No section ends. */
  [Kind.TurnEnd]: { ev: 'turn-end' },

  /** The thread takes the shuffler's role, or gets it from `by` and scans on after `resumeAfter`. */
  [Kind.Shuffler]: { ev: 'shuffler', a: ['resumeAfter', 'thread'], b: BATCH },
  /** The shuffler `by` passes over the thread. */
  [Kind.Skip]: { ev: 'skip' },
  /** The shuffler `by` counts the thread into its batch, where it already stands. */
  [Kind.Group]: { ev: 'group', b: BATCH },
  /** The shuffler `by` moves the thread behind `after`. */
  [Kind.Shuffle]: { ev: 'shuffle', a: ['after', 'thread'], b: BATCH },
  /** The role lapses. */
  [Kind.ShufflerEnd]: { ev: 'shuffler-end', a: ['reason', CHOICES.shufflerEnd] },

  /** The thread becomes the combiner. */
  [Kind.BatchBegin]: { ev: 'batch-begin' },
  [Kind.BatchEnd]: { ev: 'batch-end', a: ['count', 'number'], b: ['reason', CHOICES.batchEnd] },
  /** The thread, always the executing one, moves onto one of `owner`'s stacks. */
  [Kind.StackSwitch]: { ev: 'stack-switch', a: ['owner', 'thread'], b: ['stack', CHOICES.stack] },
  /** The combiner `by` tells the thread that its section has run. */
  [Kind.Served]: { ev: 'served' },
  /** The thread unlocks out of order. The `release` has to wait for that of `inner`. */
  [Kind.ReleaseDelayed]: { ev: 'release-delayed', a: ['inner', 'lock'] },
  /** The combiner `by` prefetches the top of the thread's main stack. */
  [Kind.Prefetch]: { ev: 'prefetch', a: ['lines', 'number'] },

  /** The thread publishes a job: in its record, or in a `slot` of a server's array. */
  [Kind.Post]: { ev: 'post', a: ['slot', 'number'] },
  /** The thread pushes its record onto the front of the publication list. */
  [Kind.Link]: { ev: 'link' },
  /** The combiner starts to walk the publication list. */
  [Kind.Pass]: { ev: 'pass', a: ['pass', 'number'] },
  /** The combiner `by` visits the thread's record, and runs nothing. */
  [Kind.Scan]: { ev: 'scan', a: ['found', CHOICES.scan] },
  /** The combiner `by` unlinks the thread's record, which has been idle for `age` passes. */
  [Kind.Evict]: { ev: 'evict', a: ['age', 'number'] },
  /** The thread appends a job, behind the `afterJob`th that `after` has appended to any queue. */
  [Kind.Job]: { ev: 'job', a: ['after', 'thread'], b: ['afterJob', 'number'] },
  /** The thread's job enters a heap, or a skip list with `levels` links. */
  [Kind.Rank]: { ev: 'rank', a: USAGE, b: ['levels', 'number'] },
  /** The combiner `by` takes the thread's job out again, to run it. */
  [Kind.Pick]: { ev: 'pick', a: USAGE },
  /** For `ns`, only the thread may hold the lock or, where it has combiners, combine. */
  [Kind.Slice]: { ev: 'slice', a: ['ns', 'number'] },
  /** The thread is the server that runs all of the lock's sections. */
  [Kind.Server]: { ev: 'server' },

  /** The thread turns to its socket's queue, with a `ticket` where that is a ticket lock. */
  [Kind.LocalQueue]: { ev: 'local-queue', a: COHORT, b: ['ticket', 'number'] },
  /** The thread leads its socket's queue, and goes for the global lock. */
  [Kind.LocalHead]: { ev: 'local-head', a: COHORT },
  [Kind.GlobalAcquire]: { ev: 'global-acquire', a: COHORT },
  /** The thread leaves the global lock to the next waiter of its socket. */
  [Kind.GlobalPass]: { ev: 'global-pass', a: COHORT, b: BATCH },
  [Kind.GlobalRelease]: { ev: 'global-release', a: COHORT, b: HAND_OVER },

  /** The vCPU leaves its physical CPU because it has nothing to run, or because it chooses to. */
  [Kind.VcpuHalt]: { ev: 'vcpu-halt', a: VCPU, b: PCPU },
  [Kind.VcpuYield]: { ev: 'vcpu-yield', a: VCPU, b: PCPU },
  /** The vCPU has work, and lines up for a physical CPU. */
  [Kind.VcpuWake]: { ev: 'vcpu-wake', a: VCPU, b: PCPU },
  /** The vCPU's slice ends in an enlightened critical section, and it may run on for `ns`. */
  [Kind.ExtraSlice]: { ev: 'extra-slice', a: VCPU, b: ['ns', 'number'] },
  /** The vCPU sits out its turn, which pays back `ns` of an extra slice. */
  [Kind.PayBack]: { ev: 'pay-back', a: VCPU, b: ['ns', 'number'] },
  /** The vCPU keeps its physical CPU, but runs the hypervisor's code. */
  [Kind.VcpuExit]: { ev: 'vcpu-exit', a: VCPU, b: PCPU },
  [Kind.VcpuEnter]: { ev: 'vcpu-enter', a: VCPU, b: PCPU },

  /** A call has failed, for another reason than a busy try or a timeout. `errno` is Linux's. */
  [Kind.LockError]: { ev: 'lock-error', a: ERRNO, b: SITE },
  [Kind.UnlockError]: { ev: 'unlock-error', a: ERRNO, b: SITE },
  [Kind.WaitError]: { ev: 'wait-error', a: ERRNO, b: SITE },
  [Kind.DestroyError]: { ev: 'destroy-error', a: ERRNO, b: SITE },

  /**
   * On a simulated machine, a cache line arrives at the core of `by` from the core `from`: to be
   * read if the flag says so, and else to be written. A node or a stack is the thread's.
   */
  [Kind.WordTransfer]: { ev: 'word-transfer', a: FROM, b: LINE },
  [Kind.NodeTransfer]: { ev: 'node-transfer', a: FROM, b: LINE },
  [Kind.DataTransfer]: { ev: 'data-transfer', a: FROM, b: LINE },
  [Kind.StackTransfer]: { ev: 'stack-transfer', a: FROM, b: LINE },
  [Kind.OtherTransfer]: { ev: 'other-transfer', a: FROM, b: LINE },

  /** The thread, which is in the queue, now spins on the node of `owner`. */
  [Kind.Watch]: { ev: 'watch', a: ['owner', 'thread'] },
  /** `explore` has found a fault here, between the thread and `other`. The trace's `fault` has it. */
  [Kind.Fault]: { ev: 'fault', a: ['other', 'thread'] },

  /** The thread has set the pending bit, and so is next without joining the queue. */
  [Kind.Pending]: { ev: 'pending' },
  /** The thread has swapped itself into the tail of its socket's queue, and found `after` there. */
  [Kind.LocalLink]: { ev: 'local-link', a: COHORT, b: ['after', 'thread'] },
  /** The thread has swapped its socket into the tail of the global queue, behind `afterCohort`. */
  [Kind.GlobalLink]: { ev: 'global-link', a: COHORT, b: ['afterCohort', 'number'] },
  /** The thread is the first of its socket, and has allocated the socket's part of the lock. */
  [Kind.CohortMade]: { ev: 'cohort-made', a: COHORT, b: ['bytes', 'number'] },
  /** The holder `by` takes the thread out of the queue, as it has given no sign of life for `ns`. */
  [Kind.PassOver]: { ev: 'pass-over', a: ['ns', 'number'] },
  /** The thread has unlocked, and waits for a spinner to take the lock before it wakes a sleeper. */
  [Kind.Linger]: { ev: 'linger' },
  [Kind.LingerEnd]: { ev: 'linger-end', a: ['outcome', CHOICES.linger] },
  /** The thread has written the lock's address into a `slot` of the table of visible readers. */
  [Kind.Announce]: { ev: 'announce', a: ['slot', 'number'] },
  /** The thread, a writer, turns the bias off, and scans the table. */
  [Kind.Revoke]: { ev: 'revoke' },
  [Kind.AwaitSlot]: { ev: 'await-slot', a: ['slot', 'number'] },
  /** The scan took `ns`, and the bias must stay off for `inhibitNs`. */
  [Kind.Revoked]: { ev: 'revoked', a: ['ns', 'number'], b: ['inhibitNs', 'number'] },
  /** The thread, a reader, turns the bias on. */
  [Kind.Bias]: { ev: 'bias' },
  /** The thread has added itself to its socket's count of readers. It withdraws for a writer. */
  [Kind.CountIn]: { ev: 'count-in', a: COHORT },
  [Kind.CountOut]: { ev: 'count-out', a: COHORT },
  /** The thread has waited long to read, and holds new writers back until it does. */
  [Kind.Impatient]: { ev: 'impatient' },
  /** The thread, a server, writes one line that answers `count` clients of a `group`. */
  [Kind.Answer]: { ev: 'answer', a: ['count', 'number'], b: ['group', 'number'] },

  /** The thread has a timestamp: a counter's value, or its core's clock in ns, modulo 2^31. */
  [Kind.Stamp]: { ev: 'stamp', a: STAMP, b: ['purpose', CHOICES.stamp] },
  /** The thread waits for its clock to be certainly later than `stamp`. */
  [Kind.StampWait]: { ev: 'stamp-wait', a: STAMP },
  /** The thread cannot tell which of its own `stamp` and `other` is the earlier. */
  [Kind.Uncertain]: { ev: 'uncertain', a: STAMP, b: ['other', 'number'] },
  /** The thread's transaction is rolled back, to be tried again. */
  [Kind.Abort]: { ev: 'abort', a: ['reason', CHOICES.abort] },
  /** The program has caught itself with a wrong result. */
  [Kind.Anomaly]: { ev: 'anomaly', a: ['anomaly', CHOICES.anomaly] },

  /** The thread reads `value` from a shared variable, or writes it. */
  [Kind.Load]: { ev: 'load', a: VALUE, b: SITE },
  [Kind.Store]: { ev: 'store', a: VALUE, b: SITE },
  /** An atomic step leaves `value` there, or a compare-and-swap finds it and changes nothing. */
  [Kind.Swap]: { ev: 'swap', a: VALUE, b: SITE },
  [Kind.SwapRefused]: { ev: 'swap-refused', a: VALUE, b: SITE },
  /** The thread asks the kernel to sleep if the variable has `value`, or to wake a sleeper. */
  [Kind.SleepCall]: { ev: 'sleep-call', a: VALUE, b: SITE },
  [Kind.WakeCall]: { ev: 'wake-call', b: SITE },
  /** `by` gives the thread a priority. Of those that want a CPU, the highest runs. */
  [Kind.Priority]: { ev: 'priority', a: ['priority', 'number'], b: SITE },
};

/** Whether the event is a cache line's. A store does not wait for it, so it is no step of `by`. */
export function isTransfer(kind: number): boolean {
  return kind >= Kind.WordTransfer && kind <= Kind.OtherTransfer;
}

/** Whether the event is a hypervisor's, and so says nothing of what its thread executes. */
export function isOfHypervisor(kind: number): boolean {
  return (
    kind === Kind.VcpuPreempt ||
    kind === Kind.VcpuResume ||
    (kind >= Kind.VcpuHalt && kind <= Kind.VcpuEnter)
  );
}

export const Flag = {
  /** A shared acquisition, its request or its release. */
  Read: 1,
  /** The acquisition found the lock taken. */
  Contended: 2,
  /** It came from a trylock or a timed lock, so it cannot wait for ever. */
  Try: 4,
  /** The holder enters or leaves a recursive lock once more. No section begins or ends. */
  Recursive: 8,
  /** The release before a condition wait, or the acquisition after it. */
  Condition: 16,
  /** The event was worked out, not observed. */
  Inferred: 32,
  /** The acquisition took over a robust mutex whose holder had died. */
  OwnerDied: 64,
  /** Under `--lock`, it concerns the program's own lock alone, and goes past the queue. */
  Outside: 128,
} as const;

export function kindName(kind: number): string {
  return KINDS[kind as Kind].ev;
}

export const KIND_BY_NAME: ReadonlyMap<string, Kind> = new Map(
  Object.values(Kind).map((kind) => [KINDS[kind].ev, kind]),
);
