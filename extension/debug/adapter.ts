/** The Debug Adapter Protocol, over the same replay as the viewer. */
import {
  DebugSession,
  Event,
  InitializedEvent,
  OutputEvent,
  Response,
  TerminatedEvent,
} from '@vscode/debugadapter';
import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { listingPage } from '../../core/debug/listing';
import { messageOf, UserError } from '../../core/errors';
import type { Place } from '../../core/protocol';
import type { SourceText } from '../../core/trace/lock-file';
import { BreakpointStore, linesIn, type ClientFile } from './breakpoint-store';
import { CAPABILITIES } from './capabilities';
import type { Inspector } from './inspector';
import { checkLaunch, isSameLaunch, type Launch } from './launch';
import { Playhead } from './playhead';
import {
  RECORDED_SOURCES,
  RECORDING_THREAD,
  SEEK_REQUEST,
  type OpenTarget,
  type Target,
} from './target';

/** What must follow the response, such as the `stopped` event of a step. */
type Afterwards = (action: () => unknown) => void;
type Handler = (args: never, afterwards: Afterwards) => unknown;

/** These come while a trace loads, and must not wait for it. */
const URGENT: ReadonlySet<string> = new Set(['disconnect', 'terminate']);

export class Adapter extends DebugSession {
  private readonly breakpoints = new BreakpointStore();
  private readonly ended = new AbortController();
  private opened?: { launch: Launch; target: Target; playhead: Playhead };
  private configured = false;
  /** Pause has ended the recording, so the first stop is where the program was. */
  private pausedEarly = false;
  private firstLine = 1;
  private firstColumn = 1;
  /** The launch under way. */
  private opening?: { pause: AbortController; done: Promise<unknown> };
  /** Requests are answered in order, but none waits for a recording. */
  private queue: Promise<void> = Promise.resolve();

  constructor(private readonly openTarget: OpenTarget) {
    super();
  }

  override dispose(): void {
    this.ended.abort();
    this.opened?.playhead.dispose();
  }

  override shutdown(): void {
    void this.end().then(() => super.shutdown());
  }

  protected override dispatchRequest(request: Dap.Request): void {
    if (URGENT.has(request.command)) void this.answer(request);
    else
      this.queue = this.queue.then(() => {
        const answered = this.answer(request);
        return this.opening && recordsFirst(request) ? undefined : answered;
      });
  }

  /** A recording must first end its program, and complete its trace. */
  private async end(): Promise<void> {
    this.dispose();
    await this.opening?.done;
  }

  private async answer(request: Dap.Request): Promise<void> {
    const { command } = request;
    const response: Dap.Response = new Response(request);
    const actions: (() => unknown)[] = [];
    try {
      if (!Object.hasOwn(this.handlers, command))
        throw new UserError(`Lockscope does not support "${command}".`);
      response.body = await this.handlers[command]((request.arguments ?? {}) as never, (action) =>
        actions.push(action),
      );
    } catch (error) {
      // The format string would read braces in a name as variables, so the text goes in as one.
      const message = messageOf(error);
      const details = {
        id: 1,
        format: '{_text}',
        variables: { _text: message },
        showUser: command === 'launch',
      };
      Object.assign(response, { success: false, message, body: { error: details } });
    }
    this.sendResponse(response);
    for (const action of actions) {
      (async () => action())().catch((error: unknown) => {
        this.sendEvent(new OutputEvent(`${messageOf(error)}\n`, 'important'));
        this.opened?.playhead.pause();
      });
    }
  }

  private get open(): NonNullable<Adapter['opened']> {
    if (!this.opened) throw new UserError('No trace is open. Send "launch" first.');
    return this.opened;
  }

  private get inspector(): Inspector {
    return this.open.playhead.inspector;
  }

  private readonly handlers: Readonly<Record<string, Handler>> = {
    initialize: (args: Dap.InitializeRequestArguments, afterwards) => {
      if (args.pathFormat === 'uri') throw new UserError('Lockscope takes paths, not URIs.');
      this.firstLine = args.linesStartAt1 === false ? 0 : 1;
      this.firstColumn = args.columnsStartAt1 === false ? 0 : 1;
      afterwards(() => this.sendEvent(new InitializedEvent()));
      return CAPABILITIES;
    },
    launch: (launch: Launch, afterwards) => {
      if (this.opened || this.opening) throw new UserError('A trace is open already.');
      return this.launch(launch, afterwards);
    },
    configurationDone: (_: unknown, afterwards) => {
      this.configured = true;
      if (this.opened) afterwards(() => this.begin(this.open.launch.position));
    },
    restart: ({ arguments: latest }: { arguments?: Launch }, afterwards) => {
      const { playhead, launch } = this.open;
      if (latest && !isSameLaunch(latest, launch)) return this.launch(latest, afterwards);
      afterwards(() => {
        playhead.rewind();
        return this.begin();
      });
      return undefined;
    },
    terminate: async (_: unknown, afterwards) => {
      await this.end();
      afterwards(() => this.sendEvent(new TerminatedEvent()));
    },
    disconnect: async (_: unknown, afterwards) => {
      await this.end();
      afterwards(() => this.shutdown());
    },

    setBreakpoints: ({ source, breakpoints, lines = [] }: Dap.SetBreakpointsArguments) => {
      const wishes = (breakpoints ?? lines.map((line) => ({ line }))).map((wish) => ({
        ...wish,
        line: this.ownLine(wish.line),
      }));
      const page = source.sourceReference;
      return this.verdicts(
        page && page < RECORDED_SOURCES
          ? this.breakpoints.setInListing(page, wishes)
          : this.breakpoints.setInFile(fileOf(source), wishes),
      );
    },
    setFunctionBreakpoints: ({ breakpoints }: Dap.SetFunctionBreakpointsArguments) =>
      this.verdicts(this.breakpoints.setOnNames(breakpoints)),
    setDataBreakpoints: ({ breakpoints }: Dap.SetDataBreakpointsArguments) =>
      this.verdicts(this.breakpoints.setOnData(breakpoints)),
    setExceptionBreakpoints: ({
      filters = [],
      filterOptions = [],
    }: Dap.SetExceptionBreakpointsArguments) =>
      this.verdicts(
        this.breakpoints.setOnExceptions([
          ...filters.map((filterId) => ({ filterId })),
          ...filterOptions,
        ]),
      ),
    dataBreakpointInfo: (args: Dap.DataBreakpointInfoArguments) =>
      this.inspector.dataBreakpointInfo(args),
    breakpointLocations: ({ source, line, endLine = line }: Dap.BreakpointLocationsArguments) => ({
      breakpoints: (this.opened ? linesIn(this.opened.target, fileOf(source)) : [])
        .map((own) => ({ line: this.clientLine(own) }))
        .filter((at) => at.line >= line && at.line <= endLine),
    }),

    continue: (_: unknown, afterwards) => {
      const { playhead } = this.open;
      afterwards(() => playhead.run(1));
      return { allThreadsContinued: true };
    },
    reverseContinue: this.moving((playhead) => playhead.run(-1)),
    stepIn: this.stepping('in'),
    next: this.stepping('over'),
    stepOut: this.stepping('out'),
    stepBack: this.moving((playhead) => playhead.stepBack()),
    pause: (_: unknown, afterwards) => {
      if (this.opening) return this.opening.pause.abort();
      const { playhead } = this.open;
      afterwards(() => playhead.pause());
    },
    [SEEK_REQUEST]: ({ position }: Place, afterwards) => {
      const { playhead } = this.open;
      afterwards(() => playhead.seek(position, { reason: 'goto' }));
    },

    threads: ({ including }: { including?: number[] }) => {
      if (this.opening) return { threads: [RECORDING_THREAD] };
      return { threads: this.opened ? this.inspector.threads(including) : [] };
    },
    stackTrace: ({ threadId, startFrame = 0, levels }: Dap.StackTraceArguments) => {
      const frames = this.inspector
        .stackFrames(threadId)
        .map((frame) =>
          frame.line === 0
            ? frame
            : { ...frame, line: this.clientLine(frame.line), column: this.firstColumn },
        );
      const stackFrames = frames.slice(startFrame, levels ? startFrame + levels : undefined);
      return { stackFrames, totalFrames: frames.length };
    },
    scopes: ({ frameId }: Dap.ScopesArguments) => ({ scopes: this.inspector.scopes(frameId) }),
    variables: (args: Dap.VariablesArguments) => ({ variables: this.inspector.variables(args) }),
    evaluate: ({ expression, frameId, context }: Dap.EvaluateArguments) =>
      context === 'hover'
        ? this.inspector.hover(expression)
        : this.inspector.evaluate(expression, frameId),
    completions: ({ text, column, frameId }: Dap.CompletionsArguments) => ({
      targets: this.inspector.completions(text.slice(0, column - this.firstColumn), frameId),
    }),
    exceptionInfo: () => {
      const { exception } = this.open.playhead;
      if (!exception) throw new UserError('This stop is on no broken invariant and no finding.');
      return { exceptionId: exception.id, description: exception.description, breakMode: 'always' };
    },
    source: ({ source, sourceReference }: Dap.SourceArguments) => {
      const page = source?.sourceReference || sourceReference;
      const recorded = this.open.target.sources.recorded[page - RECORDED_SOURCES] as
        SourceText | undefined;
      if (recorded) return { content: recorded.text, mimeType: 'text/x-c' };
      if (page > 0 && page < RECORDED_SOURCES)
        return { content: listingPage(this.open.target.session.replay, page) };
      throw new UserError(
        `${source?.path ?? 'That file'} is not on this machine. Say where its folder is with "sourceMap".`,
      );
    },
  };

  private moving(move: (playhead: Playhead) => unknown): Handler {
    return (_: unknown, afterwards) => {
      const { playhead } = this.open;
      afterwards(() => move(playhead));
    };
  }

  private stepping(kind: 'in' | 'over' | 'out'): Handler {
    return ({ threadId }: Dap.NextArguments, afterwards) => {
      const thread = this.inspector.threadOf(threadId);
      afterwards(() => this.open.playhead.step(kind, thread));
    };
  }

  private async launch(launch: Launch, afterwards: Afterwards): Promise<void> {
    checkLaunch(launch);
    const pause = new AbortController();
    const loading = this.openTarget(launch, {
      ended: this.ended.signal,
      paused: pause.signal,
      print: (text, category) => this.sendEvent(new OutputEvent(text, category)),
    });
    this.opened?.playhead.dispose();
    this.opening = { pause, done: loading.catch(() => undefined) };
    const target = await loading.finally(() => (this.opening = undefined));
    if (this.ended.signal.aborted) return;
    if (!target || launch.noDebug) return afterwards(() => this.sendEvent(new TerminatedEvent()));
    this.attach(launch, target);
    this.pausedEarly = pause.signal.aborted;
    if (this.configured) afterwards(() => this.begin(launch.position));
  }

  private attach(launch: Launch, target: Target): void {
    const { length, meta } = target.session.trace;
    for (const { label, text } of meta.notes)
      this.sendEvent(new OutputEvent(`[${label}] ${text}\n`));
    if (length === 0) throw new UserError('The trace has no event to step through.');
    const playhead = new Playhead(target, this.breakpoints, (event) => this.sendEvent(event));
    this.opened = { launch, target, playhead };
    for (const breakpoint of this.verdicts(this.breakpoints.attach(target)).breakpoints) {
      this.sendEvent(new Event('breakpoint', { reason: 'changed', breakpoint }));
    }
  }

  private async begin(position?: number): Promise<void> {
    const { launch, playhead } = this.open;
    const { pausedEarly } = this;
    this.pausedEarly = false;
    if (pausedEarly || launch.__atEnd) playhead.seekEnd();
    else if (launch.stopOnEntry ?? true) playhead.enter(position);
    else await playhead.run(1);
  }

  private verdicts(breakpoints: readonly Dap.Breakpoint[]): { breakpoints: Dap.Breakpoint[] } {
    return {
      breakpoints: breakpoints.map((verdict) =>
        verdict.line === undefined ? verdict : { ...verdict, line: this.clientLine(verdict.line) },
      ),
    };
  }

  private ownLine(line: number): number {
    return line + 1 - this.firstLine;
  }

  private clientLine(line: number): number {
    return line - 1 + this.firstLine;
  }
}

function fileOf({ path = '', sourceReference = 0 }: Dap.Source): ClientFile {
  return sourceReference >= RECORDED_SOURCES ? sourceReference - RECORDED_SOURCES : path;
}

function recordsFirst({ command, arguments: args }: Dap.Request): boolean {
  const launch = (command === 'restart' ? (args as Dap.RestartArguments)?.arguments : args) as
    Launch | undefined;
  return ['launch', 'restart'].includes(command) && launch?.trace === undefined;
}
