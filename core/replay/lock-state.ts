import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';

export interface Holder {
  thread: number;
  /** Who executes the section. */
  by: number;
  /** The `acquire` event. */
  event: number;
}

export interface Waiter {
  /** The event with which the wait began. */
  event: number;
  /** Who waits: the thread itself, or a combiner that is running its code under another lock. */
  by: number;
  read: boolean;
  socket: number;
}

/** What every lock has. Each of its mechanisms keeps its own state in `parts`. */
export interface LockState {
  holder: Holder | null;
  readers: Holder[];
  /** Everyone who waits, in the queue or not, oldest first. */
  waiters: Map<number, Waiter>;
  /** The waiters that have linked, head first. */
  queue: number[];
  /** Whom the tail pointer names. That may be the holder, who is no longer in `queue`. */
  tail: number;
  /** False after a move whose target the trace does not give, until the queue drains. */
  queueIsExact: boolean;
  /** The thread whose next acquisition is a steal. */
  stealer: number;
  /** The `acquire` event of the latest exclusive section. */
  lastAcquire: number;
  /** That event's number, CPU and socket. Its page may be long gone when they are needed. */
  lastSeq: number;
  lastCpu: number;
  lastSocket: number;
  acquisitions: number;
  cpuMoves: number;
  socketMoves: number;
  parts: unknown[];
}

export function initialLockState(parts: unknown[]): LockState {
  return {
    holder: null,
    readers: [],
    waiters: new Map(),
    queue: [],
    tail: NONE,
    queueIsExact: true,
    stealer: NONE,
    lastAcquire: NONE,
    lastSeq: NONE,
    lastCpu: NONE,
    lastSocket: NONE,
    acquisitions: 0,
    cpuMoves: 0,
    socketMoves: 0,
    parts,
  };
}

export function rememberSection(lock: LockState, { a, cpu, socket }: Trace, acquire: number): void {
  lock.lastAcquire = acquire;
  lock.lastSeq = a.get(acquire);
  lock.lastCpu = cpu.get(acquire);
  lock.lastSocket = socket.get(acquire);
}

/** Takes a thread out of a list of threads. Returns whether it was there. */
export function remove(threads: number[], thread: number): boolean {
  const index = threads.indexOf(thread);
  if (index >= 0) threads.splice(index, 1);
  return index >= 0;
}
