/**
 * Two events on different CPUs that are closer in time than the Ordo boundary have no order, though
 * a trace has to list them in one. So a broken invariant counts only if it stays broken in the other
 * orders nearby. Each thread's own order always stands.
 */
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { copyOf } from './checkpoints';
import { Step, type Violation } from './step';

/** For a recording whose machine was too busy to measure it: more than any that was measured. */
const ASSUMED_BOUNDARY_NS = 500;
/** How far a wrong order may lie before and after the event at which it shows. */
const LOOK_BACK = 192;
const LOOK_AHEAD = 24;
/** A lock that is really broken must not cost a search for each of its violations. */
const MOST_FAILED_SEARCHES = 64;
const MOST_SEARCHES_OF_ONE_EVENT = 3;
/** A program's own verdict, and a simulated clock's exact time, need no other order tried. */
const CERTAIN_RULES: ReadonlySet<string> = new Set(['wrong-result', 'ordo-boundary']);

export interface Replayable<State> {
  initial(): State;
  apply(state: State, step: Step): void;
}

function boundaryOf({ meta }: Trace): number {
  return meta.ordoBoundaryNs ?? (meta.format === 'locktrace' ? ASSUMED_BOUNDARY_NS : 0);
}

/** What the reruns of one trace share. */
export class Tolerance {
  failedSearches = 0;
  readonly boundaryNs: number;
  readonly found: Violation[] = [];
  readonly step: Step;

  constructor(
    readonly trace: Trace,
    readonly report: (violation: Violation) => void,
  ) {
    this.boundaryNs = boundaryOf(trace);
    this.step = new Step(trace, (violation) => this.found.push(violation));
  }

  get maySearch(): boolean {
    return this.boundaryNs > 0 && this.failedSearches < MOST_FAILED_SEARCHES;
  }

  /** For a machine that has passed so many steps in the trace's order, and failed the next. */
  rerun<State>(machine: Replayable<State>, passed: number, copyEvery = 64): Rerun<State> {
    return new Rerun(this, machine, passed, copyEvery);
  }
}

/**
 * Replays the events that it is given, and reports what no order of them explains. It holds only
 * the latest of them, with copies of the state to go back to.
 */
export class Rerun<State> {
  private readonly order: number[] = [];
  private at = 0;
  private state: State;
  private copies: Copy<State>[] = [];
  private readonly searches = new Map<number, number>();
  /** Events whose violations stand, whatever the order. */
  private readonly reported = new Set<number>();

  constructor(
    private readonly shared: Tolerance,
    private readonly machine: Replayable<State>,
    private firstViolation: number,
    private readonly copyEvery: number,
  ) {
    this.state = machine.initial();
  }

  add(event: number): void {
    this.order.push(event);
    while (this.at + LOOK_AHEAD <= this.order.length) this.takeStep();
    const needed = this.shared.maySearch ? (this.copies.at(0)?.at ?? this.at) : this.at;
    if (needed >= LOOK_BACK + this.copyEvery) this.forget(needed - (needed % this.copyEvery));
  }

  finish(): void {
    while (this.at < this.order.length) this.takeStep();
  }

  private forget(count: number): void {
    const dropped = this.order.splice(0, count);
    if (this.searches.size > 0) for (const event of dropped) this.searches.delete(event);
    for (const copy of this.copies) copy.at -= count;
    this.at -= count;
    this.firstViolation -= count;
  }

  private takeStep(): void {
    const { shared, copies, copyEvery, reported, searches } = this;
    const { found, maySearch } = shared;
    const at = this.at++;
    const isNear = maySearch && at + LOOK_BACK + copyEvery >= this.firstViolation;
    if (isNear && at % copyEvery === 0 && copies.at(-1)?.at !== at) {
      copies.push({ at, state: copyOf(this.state) });
      if (copies.length > 1 && copies[1].at <= at - LOOK_BACK) copies.shift();
    }
    const event = this.order[at];
    if (found.length > 0) found.length = 0;
    this.machine.apply(this.state, shared.step.load(event));
    if (found.length === 0 || reported.has(event)) return;

    const violations = found.splice(0);
    const tries = searches.get(event) ?? 0;
    const isCertain = violations.some(({ rule }) => CERTAIN_RULES.has(rule));
    if (maySearch && !isCertain && tries < MOST_SEARCHES_OF_ONE_EVENT) {
      searches.set(event, tries + 1);
      const start = this.mend(at);
      if (start) {
        this.copies = copies.filter((copy) => copy.at <= start.at);
        this.state = copyOf(start.state);
        this.at = start.at;
        return;
      }
    }
    if (maySearch) reported.add(event);
    shared.failedSearches++;
    violations.forEach(shared.report);
  }

  /** Puts the best order nearby in place, and returns the copy to go on from. */
  private mend(at: number): Copy<State> | undefined {
    const { order, copies } = this;
    const end = Math.min(order.length, at + LOOK_AHEAD);
    let best: { start: Copy<State>; events: number[]; reach: number } | undefined;
    for (const { from, events: moved } of this.moves(order, at, copies[0].at, end)) {
      const start = copies.findLast((copy) => copy.at <= from) ?? copies[0];
      const events = order.slice(start.at, end);
      events.splice(from - start.at, moved.length, ...moved);
      const clean = this.cleanSteps(start.state, events);
      const reach = start.at + clean;
      if (clean <= events.indexOf(order[at]) || reach <= (best?.reach ?? 0)) continue;
      best = { start, events, reach };
      if (reach === end) break;
    }
    best?.events.forEach((event, i) => (order[best.start.at + i] = event));
    return best?.start;
  }

  private cleanSteps(start: State, events: number[]): number {
    const { machine, reported } = this;
    const state = copyOf(start);
    const failed = events.findIndex((event) => {
      this.shared.found.length = 0;
      machine.apply(state, this.shared.step.load(event));
      return this.shared.found.length > 0 && !reported.has(event);
    });
    return failed < 0 ? events.length : failed;
  }

  /** Stretches in which one thread's events go first, or last. Those nearest to `at` come first. */
  private *moves(order: number[], at: number, start: number, end: number): Generator<Move> {
    const { time, by } = this.shared.trace;
    const lasts = Array.from({ length: end - start }, (_, i) => start + i);
    for (const last of lasts.sort((x, y) => Math.abs(x - at) - Math.abs(y - at))) {
      for (let from = last - 1; from >= Math.max(start, last - 2 * LOOK_AHEAD); from--) {
        if (time.get(order[last]) - time.get(order[from]) > this.shared.boundaryNs) break;
        const [early, late] = [by.get(order[from]), by.get(order[last])];
        if (from > at || early === late) continue;
        const stretch = order.slice(from, last + 1);
        const pulled = this.parted(stretch, (thread) => thread === late);
        if (pulled) yield { from, events: pulled };
        if (stretch.every((event) => by.get(event) === early || by.get(event) === late)) continue;
        const pushed = this.parted(stretch, (thread) => thread !== early);
        if (pushed) yield { from, events: pushed };
      }
    }
  }

  /** `undefined` if an event would pass one of its own CPU, whose clock does give their order. */
  private parted(stretch: number[], goesFirst: (thread: number) => boolean): number[] | undefined {
    const { by, cpu, time } = this.shared.trace;
    const first: number[] = [];
    const rest: number[] = [];
    const isOrdered = (x: number, y: number): boolean =>
      (cpu.get(x) === cpu.get(y) && cpu.get(x) !== NONE) ||
      time.get(y) - time.get(x) > this.shared.boundaryNs;
    for (const event of stretch) {
      if (!goesFirst(by.get(event))) rest.push(event);
      else if (rest.some((passed) => isOrdered(passed, event))) return undefined;
      else first.push(event);
    }
    return [...first, ...rest];
  }
}

/** The state before the step `at`. */
interface Copy<State> {
  at: number;
  state: State;
}

/** Other events for the steps from `from` on. */
interface Move {
  from: number;
  events: number[];
}
