/** The debugger's position in the trace, and everything that moves it. */
import { ContinuedEvent, Event, OutputEvent } from '@vscode/debugadapter';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { runFrom } from '../../core/debug/breakpoint';
import type { TraceException } from '../../core/debug/exceptions';
import { faultStopOf } from '../../core/debug/fault-stop';
import { pictureStopOf, type PictureStop } from '../../core/debug/last-picture';
import { Moment } from '../../core/debug/moment';
import { stepIn, stepOut, stepOver } from '../../core/debug/stepping';
import type { Place } from '../../core/protocol';
import { narrate } from '../../core/frames/narration';
import { orNull } from '../../core/replay/step';
import { printable } from '../../core/report/terminal';
import { threadName } from '../../core/trace/names';
import type { BreakpointStore, Stop } from './breakpoint-store';
import { Inspector } from './inspector';
import { PLACE_EVENT, threadIds, type Target } from './target';

/** A run looks for a pause this often. */
const SLICE_MS = 5;

type Why = Pick<DebugProtocol.StoppedEvent['body'], 'reason' | 'description' | 'hitBreakpointIds'>;

export class Playhead {
  inspector: Inspector;
  /** What the present stop is about, if it is on an exception. */
  exception?: TraceException;
  /** Where the latest steps began, so that a step back undoes a step of any length. */
  private trail: { position: number; thread: number }[] = [];
  private running?: { position: number };

  constructor(
    private readonly target: Target,
    private readonly breakpoints: BreakpointStore,
    private readonly emit: (event: DebugProtocol.Event) => void,
  ) {
    this.inspector = this.inspect(0);
  }

  /** Goes to any position. */
  seek(position: number, why: Why): void {
    this.trail = [];
    this.stopAt(position, why);
  }

  /** The first stop: at a fault, unless another position is asked for. */
  enter(position?: number): void {
    const fault = faultStopOf(this.target.session.trace);
    if (fault && (!position || position === fault.position)) this.show(fault);
    else this.seek(position ?? 1, { reason: 'entry' });
  }

  /** Goes to where the program was when its recording was stopped. */
  seekEnd(): void {
    const { trace } = this.target.session;
    const picture = pictureStopOf(trace);
    if (picture) this.show(picture);
    else this.seek(trace.length, { reason: 'pause' });
  }

  /** Goes to before the first event, without a stop. */
  rewind(): void {
    this.running = undefined;
    this.inspector = this.inspect(0);
  }

  step(kind: 'in' | 'over' | 'out', thread: number): void {
    const { moment } = this.inspector;
    const position = { in: stepIn, over: stepOver, out: stepOut }[kind](moment, thread);
    if (position === undefined) {
      const name = threadName(moment.trace, thread);
      const ends = {
        in: 'The trace ends here',
        over: `${name} has no later event`,
        out: 'The trace ends before that',
      };
      this.stopAt(moment.position, { reason: 'step', description: ends[kind] }, thread);
      return;
    }
    this.trail.push({ position: moment.position, thread: this.inspector.thread });
    this.stopAt(position, { reason: 'step' }, kind === 'in' ? undefined : thread);
  }

  stepBack(): void {
    const { position, thread } = this.trail.pop() ?? {
      position: this.inspector.moment.position - 1,
    };
    const description = position < 1 ? 'The trace begins here' : undefined;
    this.stopAt(position, { reason: 'step', description }, thread);
  }

  async run(direction: 1 | -1): Promise<void> {
    const { moment } = this.inspector;
    // What follows the last picture is only the program being ended.
    const stop =
      direction > 0 ? (faultStopOf(moment.trace) ?? pictureStopOf(moment.trace)) : undefined;
    const picture = stop && moment.position < stop.position ? stop : undefined;
    const run = runFrom(
      moment,
      direction,
      () => this.breakpoints.stops(),
      (text) => this.say(text),
      picture?.position,
    );
    this.running = run;
    let sliceEnd = performance.now() + SLICE_MS;
    for (let step = run.steps.next(); ; step = run.steps.next()) {
      if (
        step.done &&
        picture &&
        (step.value.length === 0 || (moment.trace.meta.fault && run.position === picture.position))
      )
        return this.show(picture);
      if (step.done) return this.arrive(run.position, step.value, direction);
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      if (this.running !== run) return;
      sliceEnd = performance.now() + SLICE_MS;
    }
  }

  pause(): void {
    if (this.running) this.seek(this.running.position, { reason: 'pause' });
  }

  dispose(): void {
    this.running = undefined;
  }

  private show({ position, thread, description, exception }: PictureStop): void {
    this.trail = [];
    this.stopAt(
      position,
      { reason: exception ? 'exception' : 'end', description },
      thread,
      exception,
    );
  }

  private arrive(position: number, stops: readonly Stop[], direction: 1 | -1): void {
    if (stops.length === 0) {
      const [reason, description] =
        direction > 0 ? ['end', 'The trace ends here'] : ['entry', 'The trace begins here'];
      this.seek(position, { reason, description });
      return;
    }
    for (const { breakpoint } of stops) {
      const failure = breakpoint.failures.get(position - 1);
      if (failure) this.say(`A breakpoint's condition has failed: ${failure}`);
    }
    const exception = stops.find(({ exceptions }) => exceptions)?.exceptions?.get(position - 1);
    this.trail = [];
    const why = {
      reason: exception ? 'exception' : stops[0].reason,
      hitBreakpointIds: stops.map(({ id }) => id),
    };
    this.stopAt(position, why, undefined, exception);
  }

  private stopAt(position: number, why: Why, thread?: number, exception?: TraceException): void {
    const { trace, replay } = this.target.session;
    this.running = undefined;
    this.exception = exception;
    this.inspector = this.inspect(
      Math.max(1, Math.min(Math.trunc(position) || 1, trace.length)),
      thread,
    );

    const { moment } = this.inspector;
    const lock = moment.lockOf(trace.thread.get(moment.event));
    this.say(
      why.description
        ? `${why.description}.`
        : `${moment.position}  ${narrate(replay, moment.event, lock)}`,
    );
    this.emit(
      new Event(PLACE_EVENT, { position: moment.position, lock: orNull(lock) } satisfies Place),
    );
    const threadId = threadIds.toClient(this.inspector.thread);
    // Every thread has moved. Unless it hears so, a client keeps the reasons of their earlier stops.
    this.emit(new ContinuedEvent(threadId, true));
    this.emit(
      new Event('stopped', {
        ...why,
        threadId,
        allThreadsStopped: true,
        text: exception?.description,
      }),
    );
  }

  private inspect(position: number, thread?: number): Inspector {
    const moment = new Moment(this.target.session.replay, position);
    return new Inspector(moment, thread ?? moment.actor, this.target.sources);
  }

  private say(text: string): void {
    this.emit(new OutputEvent(`${printable(text)}\n`, 'console'));
  }
}
