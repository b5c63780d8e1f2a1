/** The breakpoints that the client has set. It may set them before there is a trace. */
import type { DebugProtocol } from '@vscode/debugprotocol';
import { realpathSync } from 'node:fs';
import { Breakpoint, type BreakpointRules } from '../../core/debug/breakpoint';
import { exceptionsOf, type TraceException } from '../../core/debug/exceptions';
import { atLocation, atName, linesWithEvents, onChange } from '../../core/debug/triggers';
import { eventInListing } from '../../core/debug/listing';
import type { Trigger } from '../../core/debug/triggers';
import { messageOf, UserError } from '../../core/errors';
import type { Target } from './target';

/** A breakpoint at work. */
export interface Stop {
  id: number;
  reason: 'breakpoint' | 'function breakpoint' | 'data breakpoint' | 'exception';
  breakpoint: Breakpoint;
  exceptions?: ReadonlyMap<number, TraceException>;
}

/** A path, or the index of a text that the trace carries. */
export type ClientFile = string | number;

interface Wish extends BreakpointRules {
  bind(target: Target): { trigger: Trigger; line?: number; exceptions?: Stop['exceptions'] };
}

interface Entry extends Pick<Stop, 'id' | 'reason'> {
  wish: Wish;
  stop?: Stop;
}

export class BreakpointStore {
  /** Each request replaces one group: a file's, or all of one sort. */
  private readonly groups = new Map<string, Entry[]>();
  private target?: Target;
  private lastId = 0;

  /** Binds those that were waiting, or were bound to another trace, and returns what has become of them. */
  attach(target: Target): DebugProtocol.Breakpoint[] {
    this.target = target;
    const verdicts = [...this.groups.values()].flat().map((entry) => this.bind(entry));
    // A client that does not offer the filters must not run past a deadlock either.
    if (!this.groups.has('exceptions')) this.setOnExceptions([{ filterId: 'deadlock' }]);
    return verdicts;
  }

  stops(): Stop[] {
    return [...this.groups.values()].flat().flatMap(({ stop }) => stop ?? []);
  }

  setInFile(
    path: ClientFile,
    wishes: readonly DebugProtocol.SourceBreakpoint[],
  ): DebugProtocol.Breakpoint[] {
    const bindLine = (target: Target, line: number): ReturnType<Wish['bind']> => {
      const isFile = fileTest(target, path);
      const { sources } = target;
      const isOutdated = sources.recorded.some(
        (one) => isFile(one.path) && sources.outdated(one.path) >= 0,
      );
      if (typeof path === 'string' && isOutdated)
        throw new UserError(
          'This file has changed since it was recorded. Run it again, or set the breakpoint in the recorded text, which the call stack opens.',
        );
      const lines = linesIn(target, path);
      if (lines.length === 0) throw new UserError('The trace has no event in this file.');
      if (!lines.includes(line)) {
        const [nearest] = lines.sort((x, y) => Math.abs(x - line) - Math.abs(y - line));
        throw new UserError(
          `The trace has no event at this line. The nearest is at line ${nearest}.`,
        );
      }
      return {
        line,
        trigger: atLocation(target.session.trace, (at) => at.line === line && isFile(at.file)),
      };
    };
    const bound = wishes.map((wish): Wish => ({
      ...wish,
      bind: (target) => bindLine(target, wish.line),
    }));
    return this.replace(`file ${path}`, 'breakpoint', bound);
  }

  setInListing(
    page: number,
    wishes: readonly DebugProtocol.SourceBreakpoint[],
  ): DebugProtocol.Breakpoint[] {
    const bound = wishes.map((wish): Wish => {
      const wanted = eventInListing(page, wish.line);
      return { ...wish, bind: () => ({ line: wish.line, trigger: (event) => event === wanted }) };
    });
    return this.replace(`page ${page}`, 'breakpoint', bound);
  }

  setOnNames(wishes: readonly DebugProtocol.FunctionBreakpoint[]): DebugProtocol.Breakpoint[] {
    const bound = wishes.map((wish): Wish => ({
      ...wish,
      bind: ({ session }) => ({ trigger: atName(session.trace, wish.name.trim()) }),
    }));
    return this.replace('names', 'function breakpoint', bound);
  }

  setOnData(wishes: readonly DebugProtocol.DataBreakpoint[]): DebugProtocol.Breakpoint[] {
    const bindData = ({ session }: Target, dataId: string): Trigger => {
      const [, variable, id] = /^(\w+) of (.*)$/s.exec(dataId) ?? [];
      const lock = session.trace.locks.findIndex((info) => info.id === id);
      if (lock < 0) throw new UserError('The trace has no such lock.');
      return onChange(session.replay, lock, variable);
    };
    const bound = wishes.map((wish): Wish => ({
      ...wish,
      bind: (target) => ({ trigger: bindData(target, wish.dataId) }),
    }));
    return this.replace('data', 'data breakpoint', bound);
  }

  setOnExceptions(
    filters: readonly DebugProtocol.ExceptionFilterOptions[],
  ): DebugProtocol.Breakpoint[] {
    const bound = filters.map(({ filterId, condition }): Wish => ({
      bind({ session }) {
        const exceptions = exceptionsOf(session.trace, filterId, condition);
        return {
          exceptions,
          trigger: exceptions.size === 0 ? () => false : (event) => exceptions.has(event),
        };
      },
    }));
    return this.replace('exceptions', 'exception', bound);
  }

  private replace(
    group: string,
    reason: Stop['reason'],
    wishes: readonly Wish[],
  ): DebugProtocol.Breakpoint[] {
    const entries = wishes.map((wish) => ({ id: ++this.lastId, reason, wish }));
    this.groups.set(group, entries);
    return entries.map((entry) => this.bind(entry));
  }

  private bind(entry: Entry): DebugProtocol.Breakpoint {
    const { id, reason, wish } = entry;
    entry.stop = undefined;
    if (!this.target)
      return { id, verified: false, reason: 'pending', message: 'The trace is not open yet.' };
    try {
      const { trigger, line, exceptions } = wish.bind(this.target);
      entry.stop = {
        id,
        reason,
        exceptions,
        breakpoint: new Breakpoint(this.target.session.replay, trigger, wish),
      };
      return { id, verified: true, line };
    } catch (error) {
      return { id, verified: false, reason: 'failed', message: messageOf(error) };
    }
  }
}

/** What a data breakpoint on a lock's variable is set with. */
export function dataIdOf(lockId: string, variable: string): string {
  return `${variable} of ${lockId}`;
}

export function linesIn(target: Target, path: ClientFile): number[] {
  return linesWithEvents(target.session.trace, fileTest(target, path));
}

/** Tells whether a file that the trace names is the client's file. */
function fileTest({ sources }: Target, path: ClientFile): (file: string) => boolean {
  if (typeof path === 'number') return (file) => file === sources.recorded[path]?.path;
  const wanted = canonical(path);
  const verdicts = new Map<string, boolean>();
  const judge = (file: string): boolean => {
    if (file === '') return false;
    // A relative name also matches in another copy, such as a checkout of Lockscope itself.
    if (file === path || wanted.replaceAll('\\', '/').endsWith(`/${file}`)) return true;
    const found = sources.find(file);
    return found !== undefined && canonical(found) === wanted;
  };
  return (file) => verdicts.get(file) ?? verdicts.set(file, judge(file)).get(file) ?? false;
}

function canonical(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
