/** One recording of a lesson: its beats, and what expressions can ask of a moment in it. */
import { lockDetail, lockTable } from '../analysis/survey';
import type { Scope } from '../debug/expression';
import { Moment } from '../debug/moment';
import { duration, list, member, type Members, type Value } from '../debug/values';
import { namesAt, scopeOf, threadValue } from '../debug/variables';
import { UserError } from '../errors';
import { followedWith, objectsOf } from '../replay/objects/company';
import { Replay } from '../replay/replay';
import { trafficView } from '../frames/traffic';
import { eventsOfKind, eventsOfLock, kindCounts, stepsOfLock } from '../trace/lock-index';
import { Flag, Kind, KIND_BY_NAME, NONE } from '../trace/schema';
import { threadName } from '../trace/names';
import { LINE_ROLES } from '../trace/simulation';
import { countUpTo, durationOf, type Trace } from '../trace/trace';
import { harmAt, virtualBeats } from '../virtual/view';
import { guessAt, offer } from './offers';

function struct(text: string, members: () => Members): Value {
  return { type: 'struct', text, members };
}

function remembered<Key, Result>(work: (key: Key) => Result): (key: Key) => Result {
  const results = new Map<Key, Result>();
  return (key) => {
    if (!results.has(key)) results.set(key, work(key));
    return results.get(key) as Result;
  };
}

export class Take {
  readonly mainLock: number;
  /** Replay only runs forwards, so the search must not share one with the moments that it quotes. */
  private readonly searching: Replay;
  private readonly quoting: Replay;
  private readonly ofKind = remembered((kind: number) => eventsOfKind(this.trace, kind));
  private readonly detailOf = remembered((lock: number) => lockDetail(this.trace, lock));

  /** The position at which each of the lock's sections has just begun. */
  readonly sectionsOf = remembered((lock: number) => {
    const { kind, flags } = this.trace;
    return [...eventsOfLock(this.trace, lock)]
      .filter((event) => kind.get(event) === Kind.Acquire && !(flags.get(event) & Flag.Recursive))
      .map((event) => event + 1);
  });

  /** The positions that playback dwells on, for one lock or with `NONE` for all. */
  readonly beatsOf = remembered((lock: number) => {
    const { trace } = this;
    const locks = lock === NONE ? [...trace.locks.keys()] : [lock, ...followedWith(trace, lock)];
    return [
      ...locks.flatMap((one) => [...stepsOfLock(trace, one)]),
      ...virtualBeats(trace),
      ...this.schedulingBeats(),
    ]
      .filter((event) => trace.kind.get(event) !== Kind.Script)
      .map((event) => event + 1)
      .sort((x, y) => x - y);
  });

  constructor(
    readonly name: string,
    readonly trace: Trace,
  ) {
    this.mainLock = lockTable(trace).ranked.at(0) ?? objectsOf(trace).at(0) ?? NONE;
    if (this.mainLock === NONE) throw new UserError(`the recording "${name}" has no lock.`);
    this.searching = new Replay(trace);
    this.quoting = new Replay(trace);
  }

  /** The lock of the event that has just happened, or else the one that matters to its thread. */
  lockAt(position: number): number {
    return new Moment(this.searching, position).lockOf(this.trace.thread.get(position - 1));
  }

  /** The debugger's variables, and a few more. `own` goes before them. */
  scopeAt(position: number, own: Members, replay = this.searching): Scope {
    const moment = new Moment(replay, position);
    const thread = this.trace.thread.get(position - 1);
    const scope = scopeOf(moment, thread);
    const more = this.moreAt(moment, thread);
    return {
      find: scope.find,
      lookUp: (name) => {
        if (Object.hasOwn(own, name)) return own[name]();
        const value = Object.hasOwn(more, name) ? member(more, name) : scope.lookUp(name);
        if (value !== undefined) return value;
        throw this.unknown(name, [...namesAt(moment, thread), ...Object.keys({ ...more, ...own })]);
      },
    };
  }

  eventNames(): string[] {
    const counts = kindCounts(this.trace);
    return [...KIND_BY_NAME].filter(([, kind]) => counts[kind] > 0).map(([name]) => name);
  }

  /** The threads whose cores have fetched a line of a lock or of a node, to read it, between two positions. */
  fetchers(from: number, to: number): Value {
    const { kind, flags, by } = this.trace;
    const threads = new Set<number>();
    for (let event = from; event < to; event++) {
      const isOfLock =
        kind.get(event) === Kind.WordTransfer || kind.get(event) === Kind.NodeTransfer;
      if (isOfLock && flags.get(event) & Flag.Read) threads.add(by.get(event));
    }
    const moment = new Moment(this.searching, to);
    return list([...threads].map((thread) => threadValue(moment, thread)));
  }

  /** Where priorities decide, who runs is the story. */
  private schedulingBeats(): number[] {
    const changes = this.ofKind(Kind.Priority);
    return changes.length === 0 ? [] : [...changes, ...this.ofKind(Kind.Resume)];
  }

  private unknown(name: string, names: readonly string[]): UserError {
    const threads = this.trace.threads.map((_, thread) => threadName(this.trace, thread));
    const locks = this.trace.locks.map((lock) => lock.name);
    const variables = names.filter((one) => !threads.includes(one) && !locks.includes(one));
    const guess = guessAt(name, [...variables, ...threads, ...locks]);
    return new UserError(
      `"${name}" is no variable, thread or lock.${guess} The variables here are ${offer(variables)}. The threads are ${offer(threads)}, and the locks ${offer(locks)}. Write thread('worker-1') or lock('a b') for a name that is no single word, and put text in quotes.`,
    );
  }

  /** The same as one value. `define` gives the lesson's own names their meaning there. */
  valueAt(position: number, define: (scope: () => Scope) => Members): Value {
    return struct(this.name, () => {
      const moment = new Moment(this.quoting, position);
      const thread = this.trace.thread.get(position - 1);
      const own = define(() => scope);
      const scope: Scope = this.scopeAt(position, own, this.quoting);
      const names = [
        ...namesAt(moment, thread),
        ...Object.keys({ ...this.moreAt(moment, thread), ...own }),
      ];
      return Object.fromEntries(names.map((name) => [name, () => scope.lookUp(name) ?? null]));
    });
  }

  private moreAt(moment: Moment, thread: number): Members {
    const { trace } = this;
    const { position, event } = moment;
    const lock = (): number => moment.lockOf(thread);
    return {
      socketChanges: () => moment.viewOf(lock()).totals.socketMoves,
      cpuChanges: () => moment.viewOf(lock()).totals.cpuMoves,
      progress: () => {
        const sections = this.sectionsOf(lock());
        return countUpTo(sections, position) / sections.length;
      },
      threads: () =>
        list(this.detailOf(lock()).threads.map((usage) => threadValue(moment, usage.thread))),
      count: () =>
        struct('the events so far', () =>
          Object.fromEntries(
            Array.from(KIND_BY_NAME, ([ev, kind]) => [
              ev,
              () => countUpTo(this.ofKind(kind), event),
            ]),
          ),
        ),
      lines: () => {
        const counts = trafficView(trace, position, lock())?.perSection;
        if (!counts) return null;
        const sum = (key: 'within' | 'across'): number =>
          LINE_ROLES.reduce((total, role) => total + counts[role][key], 0);
        return struct('transfers for each section', () => ({
          ...Object.fromEntries(
            LINE_ROLES.map((role) => [role, () => counts[role].within + counts[role].across]),
          ),
          dataAcross: () => counts.data.across,
          within: () => sum('within'),
          across: () => sum('across'),
        }));
      },
      harm: () => {
        const harm = harmAt(trace, event, lock());
        if (!harm) return null;
        return struct(harm.case, () => ({
          thread: () => threadValue(moment, harm.thread),
          away: () => duration(harm.awayNs),
          spin: () => duration(harm.spinNs),
          over: () => harm.over,
        }));
      },
      run: () => {
        const { acquisitions, wait, hold } = this.detailOf(lock());
        return struct('the whole run', () => ({
          events: () => trace.length,
          locks: () => lockTable(trace).ranked.length,
          sections: () => acquisitions,
          duration: () => duration(durationOf(trace)),
          medianWait: () => duration(wait.p50),
          longestWait: () => duration(wait.max),
          medianHold: () => duration(hold.p50),
          longestHold: () => duration(hold.max),
        }));
      },
    };
  }
}
