/** What the readers of perf's text and of ftrace's share: lines, times and the names of threads. */
import { UserError } from '../../errors';
import type { ByteSource, Progress } from '../../trace/source';
import type { Draft } from '../../trace/trace';
import { readLines } from '../lines';
import { KernelLog } from './kernel-log';
import type { Sample } from './sample';
import { BadFields } from './text-fields';

export const MAX_FRAMES = 512;
const MAX_LINE_LENGTH = 1 << 16;
/** An event's line goes on for so many more, where the names in it have line breaks. */
const MAX_CONTINUATIONS = 4;
const MAX_SPAN_SECONDS = 4e6;
/** A clock never falls to half its value. The gap from one event to the next does so all the time. */
const FALLS_OF_GAPS = 0.05;

export abstract class TextLog {
  protected readonly log: KernelLog;
  protected samples = 0;
  private firstSecond?: number;
  private readonly times = { count: 0, falls: 0, last: 0 };
  private readonly namedAt = new Map<number, number>();
  private unread?: { text: string; number: number; error: UserError };

  /** `advice` follows the message about a bad line. */
  constructor(
    format: string,
    private readonly advice: string,
  ) {
    this.log = new KernelLog(format);
  }

  /** Throws a `UserError` for a line that should be an event and is none, and then changes nothing. */
  protected abstract take(line: string): void;

  /** There are no more lines. */
  protected abstract flush(): void;

  read(source: ByteSource, progress?: Progress): Draft {
    let lastWhole = 0;
    const whole = readLines(
      source,
      (line, number, ended) => {
        if (ended) lastWhole = number;
        this.offer(line.slice(0, MAX_LINE_LENGTH), number);
        return true;
      },
      progress,
    );
    const { unread, log, times } = this;
    if (unread && (unread.number <= lastWhole || this.samples === 0)) throw this.refusal(unread);
    if (times.falls > FALLS_OF_GAPS * times.count) {
      throw new UserError(
        'its times keep falling, so they are the gaps between events, as "perf script --deltatime" prints them. Print it again without --deltatime; --reltime works.',
      );
    }
    this.flush();
    log.meta.samples = this.samples;
    log.meta.truncated ||= !whole || unread !== undefined;
    return log.finish();
  }

  private offer(line: string, number: number): void {
    const { unread } = this;
    const text = unread ? `${unread.text}\n${line}` : line;
    if (
      unread &&
      (!(unread.error instanceof BadFields) || number > unread.number + MAX_CONTINUATIONS)
    )
      throw this.refusal(unread);
    try {
      this.take(text);
      this.unread = undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.unread = { number, error, ...unread, text };
    }
  }

  private refusal({ number, error }: { number: number; error: UserError }): UserError {
    return new UserError(`line ${number}: ${error.message}. ${this.advice}`);
  }

  /** Takes the digits before and after the point. */
  protected timeOf(seconds: string, fraction: string): number {
    const second = Number(seconds);
    const first = this.firstSecond ?? second;
    if (!Number.isSafeInteger(second) || Math.abs(second - first) > MAX_SPAN_SECONDS)
      throw new UserError('its time lies more than a month from the first');
    if (this.firstSecond === undefined) this.log.meta.epoch = String(BigInt(second) * 10n ** 9n);
    this.firstSecond = first;
    const ns = Number(fraction.padEnd(9, '0'));
    const { times } = this;
    const now = second + ns / 1e9;
    times.count++;
    if (now < times.last / 2) times.falls++;
    times.last = now;
    return (second - first) * 1e9 + ns;
  }

  /** A thread goes by its latest name. */
  protected name({ tid, pid, time }: Sample, name: string): void {
    if (tid <= 0 || time < (this.namedAt.get(tid) ?? -Infinity)) return;
    this.namedAt.set(tid, time);
    this.log.tables.threads[this.log.thread(tid, pid)].name = name;
  }
}
