/** Watches sections go by for the two ways in which a queue goes wrong. */
import { appendTo } from '../groups';
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import type { Section } from './sections';

const CONVOY_HANDOFFS = 20;
const CONVOY_WAITERS = 2;
const LEAST_OVERTAKES = 32;

/** Hand-offs in a row in which every thread has waited, and leaves others waiting behind it. */
export interface Run {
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

export class QueueWatch {
  /** By lock: the runs that are long enough to be convoys. */
  readonly convoys = new Map<number, Run[]>();
  /** By lock: the waits during which later arrivals got the lock again and again. */
  readonly overtaken = new Map<number, OvertakenWait[]>();
  private readonly runs = new Map<number, Run>();

  constructor(private readonly trace: Trace) {}

  add(section: Section): void {
    if (section.overtaken >= LEAST_OVERTAKES) {
      const { thread, site, read, request, acquire, overtaken, waitNs } = section;
      appendTo(this.overtaken, section.lock, {
        thread,
        site,
        read,
        request,
        acquire,
        overtaken,
        waitNs,
      });
    }
    if (section.contended && section.waitersLeft >= CONVOY_WAITERS) this.extendRun(section);
  }

  private extendRun({ lock, thread, acquire, previous, waitNs, waitersLeft }: Section): void {
    if (previous === NONE || this.trace.thread.get(previous) === thread) return;
    let run = this.runs.get(lock);
    if (run?.last !== previous) {
      this.runs.set(
        lock,
        (run = { first: acquire, last: acquire, handoffs: 0, waitNs: 0, waiters: 0 }),
      );
    }
    run.last = acquire;
    run.waitNs += waitNs;
    run.waiters += waitersLeft;
    if (++run.handoffs === CONVOY_HANDOFFS) appendTo(this.convoys, lock, run);
  }
}
