/** A breakpoint, and the search for the next place where one stops, in either direction. */
import { messageOf, UserError } from '../errors';
import type { Replay } from '../replay/replay';
import { compile, unknownName, type Expression, type Scope } from './expression';
import { Moment } from './moment';
import type { Trigger } from './triggers';
import { isTrue, show } from './values';
import { scopeOf } from './variables';

export interface BreakpointRules {
  condition?: string;
  hitCondition?: string;
  /** Makes it print instead of stop. Expressions stand in braces. */
  logMessage?: string;
}

/** Replay runs only forwards, so a search in either direction reads a block at a time that way. */
const BLOCK = 2048;

/** Yields between blocks, so that the caller can let a pause in. */
type Search<Result> = Generator<void, Result, void>;

export class Breakpoint {
  /** Why the condition could not be worked out, by event. It stops there, so that this is seen. */
  readonly failures = new Map<number, string>();
  private readonly condition?: Expression;
  private readonly isHit?: (count: number) => boolean;
  private readonly message?: (string | Expression)[];
  /** How many matches lie before each block. Hits count from the start of the trace. */
  private readonly matchesBefore = [0];
  private latest?: { block: number; matches: number[] };

  constructor(
    private readonly replay: Replay,
    private readonly trigger: Trigger,
    { condition, hitCondition, logMessage }: BreakpointRules = {},
  ) {
    if (condition?.trim()) this.condition = this.compiled(condition);
    if (hitCondition?.trim()) this.isHit = hitTest(hitCondition);
    if (logMessage) {
      this.message = logMessage
        .split(/\{([^{}]*)\}/)
        .map((part, i) => (i % 2 ? this.compiled(part) : part));
    }
  }

  /** What a log point prints at an event, or `undefined` for a breakpoint that stops. */
  logAt(event: number): string | undefined {
    const scope = this.scopeAt(event);
    try {
      return this.message
        ?.map((part) => (typeof part === 'string' ? part : show(part.evaluate(scope))))
        .join('');
    } catch (error) {
      return messageOf(error);
    }
  }

  *hitsIn(block: number): Search<number[]> {
    const { isHit, matchesBefore } = this;
    if (!isHit) return this.matchesIn(block);
    for (let known = matchesBefore.length - 1; known < block; known++) {
      matchesBefore[known + 1] = matchesBefore[known] + this.matchesIn(known).length;
      yield;
    }
    return this.matchesIn(block).filter((_, i) => isHit(matchesBefore[block] + i + 1));
  }

  private matchesIn(block: number): number[] {
    if (this.latest?.block === block) return this.latest.matches;
    const matches: number[] = [];
    const end = Math.min((block + 1) * BLOCK, this.replay.trace.length);
    for (let event = block * BLOCK; event < end; event++) {
      if (this.trigger(event) && this.holdsAt(event)) matches.push(event);
    }
    this.latest = { block, matches };
    return matches;
  }

  private holdsAt(event: number): boolean {
    try {
      return !this.condition || isTrue(this.condition.evaluate(this.scopeAt(event)));
    } catch (error) {
      this.failures.set(event, messageOf(error));
      return true;
    }
  }

  /** A condition speaks of the thread that the event is about. */
  private scopeAt(event: number): Scope {
    return scopeOf(new Moment(this.replay, event + 1), this.replay.trace.thread.get(event));
  }

  private compiled(text: string): Expression {
    const expression = compile(text);
    const scope = this.scopeAt(0);
    for (const name of expression.names)
      if (scope.lookUp(name) === undefined) throw unknownName(name);
    return expression;
  }
}

function hitTest(text: string): (count: number) => boolean {
  const [, operator, digits] = /^\s*(==?|>=?|<=?|%)?\s*(\d+)\s*$/.exec(text) ?? [];
  if (digits === undefined) {
    throw new UserError('A hit count is a number, alone or after one of == > >= < <= %.');
  }
  const n = Number(digits);
  const tests: Readonly<Record<string, (count: number) => boolean>> = {
    '>': (count) => count > n,
    '>=': (count) => count >= n,
    '<': (count) => count < n,
    '<=': (count) => count <= n,
    '%': (count) => count % n === 0,
  };
  return tests[operator] ?? ((count) => count === n);
}

export interface Run<Stop> {
  /** How far it has come. A pause stops here. */
  position: number;
  /** Ends with those that stop at `position`, or with none at an end of the trace. */
  steps: Search<Stop[]>;
}

/** Runs from a position until a breakpoint stops it. Log points print on the way. It goes no further
 * forward than `end`. */
export function runFrom<Stop extends { breakpoint: Breakpoint }>(
  { position, trace }: Moment,
  direction: 1 | -1,
  stops: () => readonly Stop[],
  log: (text: string) => void,
  end = trace.length,
): Run<Stop> {
  const run = { position, steps: steps() };
  function* steps(): Search<Stop[]> {
    const first = direction > 0 ? position : position - 2;
    for (
      let block = Math.floor(first / BLOCK);
      block >= 0 && block * BLOCK < end;
      block += direction
    ) {
      const hits: [event: number, stop: Stop][] = [];
      for (const stop of stops()) {
        for (const event of yield* stop.breakpoint.hitsIn(block)) {
          if ((event - first) * direction >= 0 && event < end) hits.push([event, stop]);
        }
        yield;
      }
      const stopped: Stop[] = [];
      for (const [event, stop] of hits.sort(([x], [y]) => (x - y) * direction)) {
        if (stopped.length > 0 && event + 1 !== run.position) break;
        run.position = event + 1;
        const text = stop.breakpoint.logAt(event);
        if (text === undefined) stopped.push(stop);
        else log(text);
      }
      if (stopped.length > 0) return stopped;
      run.position = direction > 0 ? Math.min((block + 1) * BLOCK, end) : block * BLOCK + 1;
    }
    run.position = direction > 0 ? end : 1;
    return [];
  }
  return run;
}
