import { threadName } from '../trace/names';
import { CHOICES, NONE, type Kind } from '../trace/schema';
import type { Trace } from '../trace/trace';

/** A broken invariant. */
export interface Violation {
  event: number;
  /** Such as `mutual-exclusion` or `queue-order`. */
  rule: string;
  message: string;
  /** A thread that is involved besides the event's own, or `NONE`. */
  other: number;
}

/** The event that is being replayed. One object serves a whole replay, so keep no reference. */
export class Step {
  event = NONE;
  kind = 0 as Kind;
  flags = 0;
  time = 0;
  thread = NONE;
  by = NONE;
  lock = NONE;
  a = NONE;
  b = NONE;

  constructor(
    readonly trace: Trace,
    private readonly onViolation?: (violation: Violation) => void,
  ) {}

  load(event: number): this {
    const { trace } = this;
    this.event = event;
    this.kind = trace.kind.get(event) as Kind;
    this.flags = trace.flags.get(event);
    this.time = trace.time.get(event);
    this.thread = trace.thread.get(event);
    this.by = trace.by.get(event);
    this.lock = trace.lock.get(event);
    this.a = trace.a.get(event);
    this.b = trace.b.get(event);
    return this;
  }

  get cpu(): number {
    return this.trace.cpu.get(this.event);
  }

  get socket(): number {
    return this.trace.socket.get(this.event);
  }

  /** The name of the thread that the event is about. */
  get who(): string {
    return this.name(this.thread);
  }

  /** The name of the thread that acted. */
  get actor(): string {
    return this.name(this.by);
  }

  name(thread: number): string {
    return threadName(this.trace, thread);
  }

  /** Reports a broken invariant. Replay goes on, so the caller must leave a usable state. */
  fail(rule: string, message: string, other = NONE): void {
    this.onViolation?.({ event: this.event, rule, message, other });
  }
}

/** The word for a choice operand, or `undefined` where it is not set or not known. */
export function choice<Name extends keyof typeof CHOICES>(
  name: Name,
  operand: number,
): (typeof CHOICES)[Name][number] | undefined {
  return CHOICES[name][operand];
}

/** `NONE` as the protocol has it. */
export function orNull(value: number): number | null {
  return value === NONE ? null : value;
}
