/** Compares each section with the one before it on its lock. */
import { differ } from '../replay/exclusion';
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { sectionBefore } from './ranges';

export const Handoff = { OtherThread: 1, OtherCpu: 2, OtherSocket: 4 } as const;

/** For each lock: one more than its latest `acquire`, and that one's thread, CPU and socket. */
const KEPT = 4;
/** Looking back costs a search for each lock. */
const MOST_LOOKED_UP = 256;

interface Begun {
  lock: number;
  thread: number;
  acquire: number;
  previous: number;
  handoff: number;
}

export class Handoffs {
  private readonly latest: Int32Array;

  /** A walk that begins at `start` and names its `locks` is told of their sections before that. */
  constructor(trace: Trace, start: number, locks: readonly number[] = []) {
    this.latest = new Int32Array(trace.locks.length * KEPT);
    for (const lock of start > 0 && locks.length <= MOST_LOOKED_UP ? locks : []) {
      const acquire = sectionBefore(trace, lock, start);
      if (acquire === NONE) continue;
      const section = {
        lock,
        thread: trace.thread.get(acquire),
        acquire,
        previous: NONE,
        handoff: 0,
      };
      this.follow(section, trace.cpu.get(acquire), trace.socket.get(acquire));
    }
  }

  /** Fills in `previous` and `handoff`. */
  follow(section: Begun, cpu: number, socket: number): void {
    const { latest } = this;
    const { thread, acquire } = section;
    const at = section.lock * KEPT;
    section.previous = latest[at] - 1;
    section.handoff =
      latest[at] === 0 || latest[at + 1] === thread
        ? 0
        : Handoff.OtherThread |
          (differ(latest[at + 2], cpu) ? Handoff.OtherCpu : 0) |
          (differ(latest[at + 3], socket) ? Handoff.OtherSocket : 0);
    if (acquire < latest[at]) return;
    latest[at] = acquire + 1;
    latest[at + 1] = thread;
    latest[at + 2] = cpu;
    latest[at + 3] = socket;
  }
}
