/** Watches sections go by for the two ways in which a queue goes wrong. */
import { appendTo } from '../groups';
import type { Trace } from '../trace/trace';
import type { Section } from './sections';

const CONVOY_HANDOFFS = 20;
const CONVOY_WAITERS = 2;
const LEAST_OVERTAKES = 32;
/** A starved wait is this long, or takes this part of the time in which the lock is used. */
const STARVED_NS = 100e6;
const STARVED_SHARE = 0.25;

/** Hand-offs in a row in which every thread has waited, and leaves others waiting behind it. */
interface Run {
  /** Its first and its latest `acquire` event. */
  first: number;
  last: number;
  handoffs: number;
  waitNs: number;
  /** Summed over the hand-offs. */
  waiters: number;
}

export type OvertakenWait = Pick<
  Section,
  'thread' | 'site' | 'read' | 'request' | 'acquire' | 'overtaken' | 'waitNs'
>;

export interface Convoys {
  count: number;
  waitNs: number;
  longest: Run;
}

export interface Queues {
  /** By lock: the runs that are long enough to be convoys. */
  convoys: Map<number, Convoys>;
  /** By lock: the long waits during which later arrivals got the lock again and again. */
  overtaken: Map<number, OvertakenWait[]>;
}

export class QueueWatch {
  private readonly queues: Queues = { convoys: new Map(), overtaken: new Map() };
  private readonly runs = new Map<number, Run>();
  private readonly longWaits = new Map<number, number>();

  constructor(private readonly trace: Trace) {}

  add(section: Section): void {
    if (section.overtaken >= LEAST_OVERTAKES && section.waitNs >= this.longWaitOn(section.lock)) {
      const { thread, site, read, request, acquire, overtaken, waitNs } = section;
      const wait = { thread, site, read, request, acquire, overtaken, waitNs };
      appendTo(this.queues.overtaken, section.lock, wait);
    }
    if (section.contended && section.waitersLeft >= CONVOY_WAITERS) this.extendRun(section);
  }

  finish(): Queues {
    for (const [lock, run] of this.runs) this.endRun(lock, run);
    return this.queues;
  }

  private longWaitOn(lock: number): number {
    let ns = this.longWaits.get(lock);
    if (ns === undefined) {
      const { time, census } = this.trace;
      const span = time.get(census.lastOfLock[lock]) - time.get(census.firstOfLock[lock]);
      this.longWaits.set(lock, (ns = Math.min(STARVED_NS, STARVED_SHARE * span)));
    }
    return ns;
  }

  private extendRun({ lock, acquire, previous, handoff, waitNs, waitersLeft }: Section): void {
    if (handoff === 0) return;
    let run = this.runs.get(lock);
    if (run?.last !== previous) {
      if (run) this.endRun(lock, run);
      run = { first: acquire, last: acquire, handoffs: 0, waitNs: 0, waiters: 0 };
      this.runs.set(lock, run);
    }
    run.last = acquire;
    run.waitNs += waitNs;
    run.waiters += waitersLeft;
    run.handoffs++;
  }

  private endRun(lock: number, run: Run): void {
    if (run.handoffs < CONVOY_HANDOFFS) return;
    const { count = 0, waitNs = 0, longest = run } = this.queues.convoys.get(lock) ?? {};
    this.queues.convoys.set(lock, {
      count: count + 1,
      waitNs: waitNs + run.waitNs,
      longest: run.handoffs > longest.handoffs ? run : longest,
    });
  }
}
