/** Answers the client's questions about one stop. Its references are valid until the next. */
import type { DebugProtocol } from '@vscode/debugprotocol';
import { basename, win32 } from 'node:path';
import { callStackOf, type CallFrame } from '../../core/debug/call-stack';
import { changesAt } from '../../core/debug/changes';
import { compile, NO_C_VARIABLES } from '../../core/debug/expression';
import { faultStack } from '../../core/debug/fault-stop';
import {
  describeStanding,
  picturedStack,
  standingAt,
  standingMembers,
} from '../../core/debug/last-picture';
import { pageName, placeInListing } from '../../core/debug/listing';
import type { Moment } from '../../core/debug/moment';
import { describeThread, liveThreads } from '../../core/debug/thread-status';
import {
  isList,
  show,
  typeOf,
  type List,
  type Members,
  type Struct,
  type Value,
} from '../../core/debug/values';
import {
  eventMembers,
  lockMembers,
  namedBy,
  namesAt,
  scopeOf,
  threadMembers,
} from '../../core/debug/variables';
import { UserError } from '../../core/errors';
import { threadName } from '../../core/trace/names';
import { NONE } from '../../core/trace/schema';
import type { SourceFiles } from '../host/source-files';
import { dataIdOf } from './breakpoint-store';
import { RECORDED_SOURCES, threadIds } from './target';

/** A frame's id is made of its thread and its depth, so it stays the same from stop to stop. */
const MAX_DEPTH = 512;

const LAST_PICTURE = 'Last picture';

const HINTS = { code: 'normal', wrapper: 'subtle', heading: 'label' } as const;

interface Container {
  value: List | Struct;
  /** The expression for a child of it, where there is one. */
  pathTo?: (name: string) => string;
}

/** A reference is never given twice, so that one from an earlier stop cannot mean something else. */
let lastReference = 0;

export class Inspector {
  private readonly containers = new Map<number, Container>();

  constructor(
    readonly moment: Moment,
    /** The thread that the stop is shown on. */
    readonly thread: number,
    private readonly sources: SourceFiles,
  ) {}

  /** Those that are alive, and those with the ids in `including`. */
  threads(including: readonly number[] = []): DebugProtocol.Thread[] {
    const { moment } = this;
    const more = including.map(threadIds.fromClient).filter((one) => one in moment.trace.threads);
    return [...new Set([...liveThreads(moment), this.thread, ...more])].map((thread) => {
      const standing = standingAt(moment, thread);
      const status = standing ? describeStanding(standing) : describeThread(moment, thread);
      return {
        id: threadIds.toClient(thread),
        name: `${threadName(moment.trace, thread)}: ${status}`,
      };
    });
  }

  threadOf(id: number): number {
    const thread = threadIds.fromClient(id);
    if (!(thread in this.moment.trace.threads))
      throw new UserError(`There is no thread with id ${id}.`);
    return thread;
  }

  stackFrames(threadId: number): DebugProtocol.StackFrame[] {
    const thread = this.threadOf(threadId);
    const frames = this.callStack(thread).slice(0, MAX_DEPTH - 1);
    const shown = frames.map((frame, depth): DebugProtocol.StackFrame => ({
      id: threadId * MAX_DEPTH + depth,
      name: frame.name,
      line: frame.location?.line ?? 0,
      column: frame.location?.line ? 1 : 0,
      source: this.sourceOf(frame),
      presentationHint: HINTS[frame.role],
    }));
    const latest = this.moment.latestOf('by', thread, () => true);
    if (latest === NONE || shown.some(({ source }) => source && !source.presentationHint))
      return shown;

    // An editor shows no variables unless some frame has a source. The list of events stands in.
    const { page, line } = placeInListing(latest);
    const name = pageName(page);
    const path = `${this.runFolder()}/${name}`;
    const listed = { line, column: 1, source: { name, path, sourceReference: page } };
    if (!shown[0].source) return [{ ...shown[0], ...listed }, ...shown.slice(1)];
    return [...shown, { id: threadId * MAX_DEPTH + shown.length, name: 'events', ...listed }];
  }

  scopes(frameId: number): DebugProtocol.Scope[] {
    const { moment } = this;
    const thread = this.ownerOf(frameId);
    const scope = (
      name: string,
      members: () => Members,
      more: Partial<Struct> = {},
    ): DebugProtocol.Scope => ({
      name,
      expensive: false,
      variablesReference: this.refer({
        value: { type: 'struct', text: name, members, ...more },
        pathTo: name === 'Changed' || name === LAST_PICTURE ? undefined : (child) => child,
      }),
    });
    const locks = new Set([moment.objectOf(thread), moment.lockOf(thread)]);
    locks.delete(NONE);
    const ofLock = Array.from(locks, (lock) => {
      const type = moment.viewOf(lock).object?.type ?? 'lock';
      const title = `${type[0].toUpperCase()}${type.slice(1)} ${moment.trace.locks[lock].name}`;
      return scope(title, () => lockMembers(moment, lock), { lock });
    });
    const standing = standingAt(moment, thread);
    return [
      ...(standing ? [scope(LAST_PICTURE, () => standingMembers(standing))] : []),
      ...ofLock,
      scope(`Thread ${threadName(moment.trace, thread)}`, () => threadMembers(moment, thread)),
      scope('Event', () => eventMembers(moment)),
      scope('Changed', () => changesAt(moment, thread)),
    ];
  }

  variables({
    variablesReference,
    filter,
    start = 0,
    count,
  }: DebugProtocol.VariablesArguments): DebugProtocol.Variable[] {
    const { value, pathTo } = this.containerAt(variablesReference);
    if (filter && filter !== (isList(value) ? 'indexed' : 'named')) return [];
    const children: [string, () => Value][] = isList(value)
      ? value.items.map((item, index) => [`[${index}]`, () => item])
      : Object.entries(value.members());
    return children.slice(start, count ? start + count : undefined).map(([name, get]) => {
      const evaluateName = pathTo?.(name);
      const { result, ...rest } = this.present(get(), evaluateName);
      return {
        name,
        value: result,
        evaluateName,
        presentationHint: { attributes: ['readOnly'] },
        ...rest,
      };
    });
  }

  evaluate(expression: string, frameId?: number): DebugProtocol.EvaluateResponse['body'] {
    const path = /^[\w.[\]]+$/.test(expression) ? expression : `(${expression})`;
    return this.present(this.valueOf(expression, frameId), path);
  }

  /** A name in the source is the program's, even where the replay has a variable that is spelt so. */
  hover(text: string): DebugProtocol.EvaluateResponse['body'] {
    const value = namedBy(this.moment, text.replace(/^&/, ''));
    return value === null ? { result: NO_C_VARIABLES, variablesReference: 0 } : this.present(value);
  }

  /** The members of what stands before a final dot, or else every name. */
  completions(text: string, frameId?: number): DebugProtocol.CompletionItem[] {
    const before = /([\w.[\]]+)\.\w*$/.exec(text)?.[1];
    const owner = before === undefined ? undefined : this.valueOf(before, frameId);
    let names: string[] = [];
    if (owner === undefined) names = namesAt(this.moment, this.ownerOf(frameId));
    else if (isList(owner)) names = ['length', 'includes', 'indexOf'];
    else if (typeof owner === 'object' && owner && 'members' in owner)
      names = Object.keys(owner.members());
    return names.map((label) => ({ label, type: 'variable' }));
  }

  /** Only a lock's variables can be watched for changes. */
  dataBreakpointInfo(
    args: DebugProtocol.DataBreakpointInfoArguments,
  ): DebugProtocol.DataBreakpointInfoResponse['body'] {
    const { moment } = this;
    const dot = args.name.lastIndexOf('.');
    const variable = args.name.slice(dot + 1);
    let lock = moment.lockOf(this.ownerOf(args.frameId));
    if (args.variablesReference || dot >= 0) {
      const owner = args.variablesReference
        ? this.containerAt(args.variablesReference).value
        : this.valueOf(args.name.slice(0, dot), args.frameId);
      lock =
        (typeof owner === 'object' && owner && 'lock' in owner ? owner.lock : undefined) ?? NONE;
    }
    if (lock === NONE || !Object.hasOwn(lockMembers(moment, lock), variable)) {
      return {
        dataId: null,
        description: "Only a lock's variables, such as holder, can be watched.",
      };
    }
    const { id, name } = moment.trace.locks[lock];
    return {
      dataId: dataIdOf(id, variable),
      description: `${name}.${variable}`,
      accessTypes: ['write'],
    };
  }

  /** An editor keeps a source's text by its path, and a restart may bring another run. */
  private runFolder(): string {
    const { meta, length } = this.moment.trace;
    return `run-${meta.epoch}-${length}`;
  }

  private callStack(thread: number): CallFrame[] {
    const atFault = faultStack(this.moment, thread);
    if (atFault) return atFault;
    const standing = standingAt(this.moment, thread);
    return standing?.stack.length ? picturedStack(standing) : callStackOf(this.moment, thread);
  }

  private valueOf(expression: string, frameId?: number): Value {
    return compile(expression).evaluate(scopeOf(this.moment, this.ownerOf(frameId)));
  }

  private present(value: Value, path?: string): DebugProtocol.EvaluateResponse['body'] {
    const opens = isList(value)
      ? value.items.length > 0
      : typeof value === 'object' && value && 'members' in value;
    const pathTo =
      path === undefined
        ? undefined
        : (name: string): string => path + (isList(value) ? name : `.${name}`);
    return {
      result: show(value),
      type: typeOf(value),
      variablesReference: opens ? this.refer({ value: value as List | Struct, pathTo }) : 0,
    };
  }

  private refer(container: Container): number {
    this.containers.set(++lastReference, container);
    return lastReference;
  }

  private containerAt(reference: number): Container {
    const container = this.containers.get(reference);
    if (!container) throw new UserError('That variable belongs to an earlier stop.');
    return container;
  }

  /** A waiter's frames on a combiner's stack show the waiter's variables. */
  private ownerOf(frameId?: number): number {
    if (!frameId) return this.thread;
    const thread = this.threadOf(Math.floor(frameId / MAX_DEPTH));
    return this.callStack(thread).at(frameId % MAX_DEPTH)?.thread ?? thread;
  }

  private sourceOf({ location }: CallFrame): DebugProtocol.Source | undefined {
    if (!location?.file) return undefined;
    const recorded = this.sources.outdated(location.file);
    if (recorded >= 0) {
      const name = win32.basename(location.file);
      return {
        name,
        path: `${this.runFolder()}/as-recorded/${name}`,
        sourceReference: RECORDED_SOURCES + recorded,
        origin: 'as it was recorded; the file has changed or gone since',
      };
    }
    const path = this.sources.find(location.file);
    if (path) return { name: basename(path), path };
    const origin = 'not found here; "sourceMap" can say where it is';
    return {
      name: win32.basename(location.file),
      path: location.file,
      origin,
      presentationHint: 'deemphasize',
    };
  }
}
