/** Holds one trace, in a process of its own. trace-worker.ts is the other end. */
import { join } from 'node:path';
import { analyse } from '../../core/analysis/analyse';
import type { Progress } from '../../core/trace/source';
import { hotLines, type HotLine } from '../../core/analysis/hot-lines';
import { messageOf } from '../../core/errors';
import type { Finding, QueryMessage, ReplyMessage } from '../../core/protocol';
import { measure, type Measurement } from '../../core/results/measure';
import { Session } from '../../core/session';
import { Adapter } from '../debug/adapter';
import type { ExportFormat } from './export-formats';
import { exported, refuseToOverwrite, writeGradually } from './export-trace';
import { keepHeapLean } from './lean-heap';
import { SourceFiles, type SourceRoots } from './source-files';
import { loadTrace } from './trace-file';
import { warmUpWhenIdle } from './warm-up';

export interface Services {
  reply(query: QueryMessage): ReplyMessage;
  annotations(): { lines: HotLine[]; findings: Finding[] };
  measure(): Measurement;
  exportTo(output: string, format: ExportFormat): Promise<void>;
  cancelExport(output: string): void;
  startDebugger(id: number, roots: SourceRoots): void;
}

const exporting = new Map<string, AbortController>();
const adapters = new Map<number, Adapter>();

function send(message: WorkerMessage): void {
  process.send?.(message, () => undefined);
}

function servicesOf(session: Session, path: string): Services {
  return {
    reply: (query) => session.reply(query),
    annotations: () => ({ lines: hotLines(session.trace), findings: session.queries.findings({}) }),
    measure: () => measure(session.trace),
    async exportTo(output, format) {
      refuseToOverwrite(path, output);
      const cancel = new AbortController();
      exporting.set(output, cancel);
      const progress = inSteps((share) => send({ type: 'exported', output, share }));
      const pieces = exported(session.trace, format, join(__dirname, '..'), { progress });
      await writeGradually(output, pieces, cancel.signal).finally(() => exporting.delete(output));
    },
    cancelExport: (output) => exporting.get(output)?.abort(),
    startDebugger(id, roots) {
      const target = {
        session,
        sources: new SourceFiles(roots, session.trace.meta.lockFile?.sources),
      };
      const adapter = new Adapter(() =>
        warmUpWhenIdle(session, ['threads', 'locks']).then(() => target),
      );
      adapter.onDidSendMessage((message) => send({ type: 'debug', id, message }));
      adapters.set(id, adapter);
    },
  };
}

interface Call {
  type: 'call';
  id: number;
  service: keyof Services;
  args: unknown[];
}

/** Without a message, the debugger has ended. */
interface DebugMessage {
  type: 'debug';
  id: number;
  message?: object;
}

export type HostMessage = Call | DebugMessage;

export type WorkerMessage =
  | DebugMessage
  | { type: 'progress'; share: number }
  | { type: 'exported'; output: string; share: number }
  | { type: 'refusal'; message: string }
  | { type: 'result'; id: number; result: unknown }
  | { type: 'failure'; id: number; message: string };

export interface WorkerData {
  path: string;
  trusted: boolean;
}

const PROGRESS_STEP = 0.01;
/** The share of opening a trace that goes into reading it. The rest is for the analyses. */
const READING = 0.6;
/** These need a pass of their own, which waits for the first picture, or else this long. */
const SLOW_AT_FIRST: readonly string[] = ['annotations', 'landmarks', 'timeline'];
const PATIENCE_MS = 5000;

function passToDebugger({ id, message }: DebugMessage): void {
  const adapter = adapters.get(id);
  if (message) return adapter?.handleMessage(message as Parameters<Adapter['handleMessage']>[0]);
  adapter?.dispose();
  adapters.delete(id);
}

function serve(session: Session, path: string): void {
  const services = servicesOf(session, path);
  const answer = ({ id, service, args }: Call): void => {
    const succeed = (result: unknown): void => send({ type: 'result', id, result });
    const fail = (error: unknown): void => send({ type: 'failure', id, message: messageOf(error) });
    try {
      const result = (services[service] as (...args: unknown[]) => unknown)(...args);
      if (result instanceof Promise) result.then(succeed, fail);
      else succeed(result);
    } catch (error) {
      fail(error);
    }
  };
  let deferred: Call[] | undefined = [];
  let isWarming = false;
  const catchUp = (): void => {
    if (isWarming) return;
    isWarming = true;
    void warmUpWhenIdle(session, ['threads', 'timeline']).then(() => {
      for (const call of deferred ?? []) setImmediate(answer, call);
      deferred = undefined;
      return warmUpWhenIdle(session);
    });
  };
  // The stage waits for its frame, and then for the users of its lock.
  const lastOfPicture = session.mainLock() === null ? 'frame' : 'users';
  const patience = setTimeout(catchUp, PATIENCE_MS);
  process.on('message', (message: HostMessage) => {
    if (message.type === 'debug') return passToDebugger(message);
    const name =
      message.service === 'reply' ? (message.args[0] as QueryMessage).name : message.service;
    if (deferred && SLOW_AT_FIRST.includes(name)) deferred.push(message);
    else answer(message);
    if (name === lastOfPicture) catchUp();
    else if (deferred) patience.refresh();
  });
}

function inSteps(tell: Progress): Progress {
  let told = -1;
  return (share) => {
    if (share >= told + PROGRESS_STEP) tell((told = share));
  };
}

function load({ path, trusted }: WorkerData): void {
  const tell = inSteps((share) => send({ type: 'progress', share }));
  try {
    const trace = loadTrace(path, {
      progress: (share) => tell(READING * share),
      runsTools: trusted,
    });
    analyse(trace, (share) => tell(READING + (1 - READING) * share));
    serve(new Session(trace), path);
  } catch (error) {
    send({ type: 'refusal', message: messageOf(error) });
  }
}

keepHeapLean();
process.on('disconnect', () => process.exit());
load(JSON.parse(process.argv[2]) as WorkerData);
