/** Holds one trace, off the editor's thread. trace-worker.ts is the other end. */
import { join } from 'node:path';
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { hotLines, type HotLine } from '../../core/analysis/hot-lines';
import { messageOf } from '../../core/errors';
import type { Finding, QueryMessage, ReplyMessage } from '../../core/protocol';
import { measure, type Measurement } from '../../core/results/measure';
import { Session } from '../../core/session';
import { Adapter } from '../debug/adapter';
import type { ExportFormat } from './export-formats';
import { exported, refuseToOverwrite, writeWhole } from './export-trace';
import { SourceFiles, type SourceRoots } from './source-files';
import { loadTrace } from './trace-file';
import { warmUpWhenIdle } from './warm-up';

export interface Services {
  reply(query: QueryMessage): ReplyMessage;
  annotations(): { lines: HotLine[]; findings: Finding[] };
  measure(): Measurement;
  exportTo(output: string, format: ExportFormat): void;
  /** Speaks the Debug Adapter Protocol on the port until that closes. */
  debug(port: MessagePort, roots: SourceRoots): void;
}

function servicesOf(session: Session, path: string): Services {
  return {
    reply: (query) => session.reply(query),
    annotations: () => ({ lines: hotLines(session.trace), findings: session.queries.findings({}) }),
    measure: () => measure(session.trace),
    exportTo(output, format) {
      refuseToOverwrite(path, output);
      writeWhole(output, exported(session.trace, format, join(__dirname, '..')));
    },
    debug(port, roots) {
      const target = { session, sources: new SourceFiles(roots) };
      const adapter = new Adapter(() => Promise.resolve(target));
      adapter.onDidSendMessage((message) => port.postMessage(message));
      port.on('message', (message: Parameters<Adapter['handleMessage']>[0]) =>
        adapter.handleMessage(message),
      );
      port.on('close', () => adapter.dispose());
    },
  };
}

export interface Call {
  id: number;
  service: keyof Services;
  args: unknown[];
}

export type WorkerMessage =
  | { type: 'progress'; share: number }
  | { type: 'result'; id: number; result: unknown }
  | { type: 'failure'; id: number; message: string };

const PROGRESS_STEP = 0.01;

export interface WorkerData {
  path: string;
  trusted: boolean;
}

function serve(port: MessagePort, { path, trusted }: WorkerData): void {
  const send = (message: WorkerMessage): void => port.postMessage(message);
  let told = -1;
  const progress = (share: number): void => {
    if (share >= told + PROGRESS_STEP) send({ type: 'progress', share: (told = share) });
  };
  const trace = loadTrace(path, { progress, runsTools: trusted });
  const session = new Session(trace);
  const services = servicesOf(session, path);
  port.on('message', ({ id, service, args }: Call) => {
    try {
      send({
        type: 'result',
        id,
        result: (services[service] as (...args: unknown[]) => unknown)(...args),
      });
    } catch (error) {
      send({ type: 'failure', id, message: messageOf(error) });
    }
  });
  warmUpWhenIdle(session);
}

// A file that cannot be loaded ends the worker, and the error reaches its owner.
if (parentPort) serve(parentPort, workerData as WorkerData);
