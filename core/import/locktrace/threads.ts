import { NONE } from '../../trace/schema';
import type { ThreadInfo } from '../../trace/tables';
import type { ThreadDefinition } from './definitions';

/** One thread's life, in nanoseconds. */
export interface Life {
  thread: number;
  start: number;
  end: number;
  /** Virtual, or `NONE`. */
  socket: number;
}

/** Finds threads by tid and time, since the kernel gives a tid out again after its thread ends. */
export class ThreadTable {
  private readonly lives = new Map<number, Life[]>();

  constructor(private readonly threads: ThreadInfo[]) {}

  get count(): number {
    return this.threads.length;
  }

  /** Add them in the order of their start. */
  add({ tid, pid, name, socket }: ThreadDefinition, start: number, end: number): void {
    const last = this.lives.get(tid)?.at(-1);
    // An exec: the same thread goes on under a new name.
    if (last?.end === Infinity && tid === pid) {
      this.threads[last.thread].name = name;
      last.end = end;
    } else {
      this.addLife({ tid, pid, name }, start, end, socket);
    }
  }

  /** `undefined` for a thread that wrote no events. */
  find(tid: number, time: number): Life | undefined {
    const lives = this.lives.get(tid);
    if (!lives || lives.length === 1) return lives?.[0];
    return lives.findLast((life) => life.start <= time) ?? lives[0];
  }

  findOrAdd(tid: number, time: number): Life {
    return (
      this.find(tid, time) ?? this.addLife({ tid, pid: 0, name: '' }, -Infinity, Infinity, NONE)
    );
  }

  private addLife(info: ThreadInfo, start: number, end: number, socket: number): Life {
    const life = { thread: this.threads.push(info) - 1, start, end, socket };
    const lives = this.lives.get(info.tid);
    if (lives) lives.push(life);
    else this.lives.set(info.tid, [life]);
    return life;
  }
}
