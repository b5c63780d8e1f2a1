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

export interface Replayable<State> {
  initial(): State;
  apply(state: State, step: Step): void;
}

function boundaryOf({ meta }: Trace): number {
  return meta.ordoBoundaryNs ?? (meta.format === 'locktrace' ? ASSUMED_BOUNDARY_NS : 0);
}

/** Replays the events that a list names, or all, and reports what no order of them explains. */
export class TolerantReplay {
  private failedSearches = 0;
  private readonly boundaryNs: number;
  private readonly found: Violation[] = [];
  private readonly step: Step;

  constructor(
    private readonly trace: Trace,
    private readonly report: (violation: Violation) => void,
  ) {
    this.boundaryNs = boundaryOf(trace);
    this.step = new Step(trace, (violation) => this.found.push(violation));
  }

  run<State>(machine: Replayable<State>, events?: ArrayLike<number>, copyEvery = 64): void {
    const { found, step } = this;
    const length = events?.length ?? this.trace.length;
    const state = machine.initial();
    for (let at = 0; at < length; at++) {
      machine.apply(state, step.load(events ? events[at] : at));
      if (found.length === 0) continue;
      if (this.maySearch()) {
        const order = events ? Uint32Array.from(events) : Uint32Array.from({ length }, (_, i) => i);
        this.runAgain(machine, order, at, copyEvery);
        return;
      }
      found.splice(0).forEach(this.report);
    }
  }

  private maySearch(): boolean {
    return this.boundaryNs > 0 && this.failedSearches < MOST_FAILED_SEARCHES;
  }

  /** With copies of the state to go back to, from shortly before the first violation on. */
  private runAgain<State>(
    machine: Replayable<State>,
    order: Uint32Array,
    firstViolation: number,
    copyEvery: number,
  ): void {
    const { found, step } = this;
    const searches = new Map<number, number>();
    const reported = new Set<number>();
    let copies: Copy<State>[] = [];
    let state = machine.initial();
    for (let at = 0; at < order.length; at++) {
      const isNear = at + LOOK_BACK + copyEvery >= firstViolation && this.maySearch();
      if (isNear && at % copyEvery === 0 && copies.at(-1)?.at !== at) {
        copies.push({ at, state: copyOf(state) });
        if (copies.length > 1 && copies[1].at <= at - LOOK_BACK) copies.shift();
      }
      const event = order[at];
      found.length = 0;
      machine.apply(state, step.load(event));
      if (found.length === 0 || reported.has(event)) continue;

      const violations = found.splice(0);
      const tries = searches.get(event) ?? 0;
      if (this.maySearch() && tries < MOST_SEARCHES_OF_ONE_EVENT) {
        searches.set(event, tries + 1);
        const start = this.mend(machine, { order, at, copies, reported });
        if (start) {
          copies = copies.filter((copy) => copy.at <= start.at);
          state = copyOf(start.state);
          at = start.at - 1;
          continue;
        }
      }
      if (this.maySearch()) reported.add(event);
      this.failedSearches++;
      violations.forEach(this.report);
    }
    found.length = 0;
  }

  /** Puts the best order nearby in place, and returns the copy to go on from. */
  private mend<State>(machine: Replayable<State>, search: Search<State>): Copy<State> | undefined {
    const { order, at, copies } = search;
    const end = Math.min(order.length, at + LOOK_AHEAD);
    let best: { start: Copy<State>; events: Uint32Array; reach: number } | undefined;
    for (const { from, events: moved } of this.moves(order, at, copies[0].at, end)) {
      const start = copies.findLast((copy) => copy.at <= from) ?? copies[0];
      const events = order.slice(start.at, end);
      events.set(moved, from - start.at);
      const clean = this.cleanSteps(machine, start.state, events, search.reported);
      const reach = start.at + clean;
      if (clean <= events.indexOf(order[at]) || reach <= (best?.reach ?? 0)) continue;
      best = { start, events, reach };
      if (reach === end) break;
    }
    if (best) order.set(best.events, best.start.at);
    return best?.start;
  }

  private cleanSteps<State>(
    machine: Replayable<State>,
    start: State,
    events: Uint32Array,
    reported: ReadonlySet<number>,
  ): number {
    const state = copyOf(start);
    const failed = events.findIndex((event) => {
      this.found.length = 0;
      machine.apply(state, this.step.load(event));
      return this.found.length > 0 && !reported.has(event);
    });
    return failed < 0 ? events.length : failed;
  }

  /** Stretches in which one thread's events go first, or last. Those nearest to `at` come first. */
  private *moves(order: Uint32Array, at: number, start: number, end: number): Generator<Move> {
    const { time, by } = this.trace;
    const lasts = Array.from({ length: end - start }, (_, i) => start + i);
    for (const last of lasts.sort((x, y) => Math.abs(x - at) - Math.abs(y - at))) {
      for (let from = last - 1; from >= Math.max(start, last - 2 * LOOK_AHEAD); from--) {
        if (time.get(order[last]) - time.get(order[from]) > this.boundaryNs) break;
        const [early, late] = [by.get(order[from]), by.get(order[last])];
        if (from > at || early === late) continue;
        const stretch = Array.from(order.subarray(from, last + 1));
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
    const { by, cpu, time } = this.trace;
    const first: number[] = [];
    const rest: number[] = [];
    const isOrdered = (x: number, y: number): boolean =>
      (cpu.get(x) === cpu.get(y) && cpu.get(x) !== NONE) ||
      time.get(y) - time.get(x) > this.boundaryNs;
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

interface Search<State> {
  order: Uint32Array;
  /** The step that breaks an invariant. */
  at: number;
  copies: readonly Copy<State>[];
  /** Events whose violations stand, whatever the order. */
  reported: ReadonlySet<number>;
}
