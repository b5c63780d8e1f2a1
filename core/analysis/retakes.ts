/**
 * A thread that a signal wakes must take its mutex back before its condition wait returns. The C
 * library does that unseen, so this works out from when on the thread wanted the mutex.
 */
import { CHOICES, Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';

const ALL = CHOICES.wakes.indexOf('all');
const TIMEOUT = CHOICES.outcome.indexOf('timeout');

export interface RetakeListener {
  /** From `signal` on, the thread of the event `wait` wants its mutex. */
  woken(wait: number, signal: number): void;
  /** The signal woke the thread of `actual`, and not that of `assumed`. */
  corrected(assumed: number, actual: number): void;
}

/** The `wait` events on one condition variable, oldest first. */
interface Queue {
  asleep: number[];
  woken: number[];
}

export class Retakes {
  private readonly queues = new Map<number, Queue>();

  constructor(
    private readonly trace: Trace,
    private readonly listener: RetakeListener,
  ) {}

  static concerns(kind: number): boolean {
    return kind >= Kind.Wait && kind <= Kind.Signal;
  }

  take(event: number): void {
    const { kind, lock, a } = this.trace;
    const queue = this.queues.get(lock.get(event));
    if (kind.get(event) === Kind.Wait) {
      if (a.get(event) === NONE) return;
      if (queue) queue.asleep.push(event);
      else this.queues.set(lock.get(event), { asleep: [event], woken: [] });
    } else if (queue && kind.get(event) === Kind.Signal) {
      // As a rule one signal wakes the thread that has waited longest.
      for (const wait of queue.asleep.splice(0, a.get(event) === ALL ? Infinity : 1)) {
        queue.woken.push(wait);
        this.listener.woken(wait, event);
      }
    } else if (queue) {
      this.end(queue, event);
      if (queue.asleep.length + queue.woken.length === 0) this.queues.delete(lock.get(event));
    }
  }

  private end({ asleep, woken }: Queue, event: number): void {
    const { thread, a } = this.trace;
    const isOwn = (wait: number): boolean => thread.get(wait) === thread.get(event);
    const expected = woken.findIndex(isOwn);
    if (expected >= 0) return void woken.splice(expected, 1);
    const index = asleep.findIndex(isOwn);
    if (index < 0) return;
    const [actual] = asleep.splice(index, 1);
    const assumed = a.get(event) === TIMEOUT ? undefined : woken.shift();
    if (assumed === undefined) return;
    // A signal cannot have woken a thread that began to wait after it, but a later one can.
    if (a.get(assumed) !== a.get(actual)) return void woken.unshift(assumed);
    asleep.unshift(assumed);
    this.listener.corrected(assumed, actual);
  }
}
