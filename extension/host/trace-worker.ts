/** A trace that lives in a worker thread, so that loading and analysis never freeze the editor. */
import { EventEmitter } from 'node:events';
import { statSync } from 'node:fs';
import { MessagePort, Worker } from 'node:worker_threads';
import { UserError } from '../../core/errors';
import type { Call, Services, WorkerData, WorkerMessage } from './worker';

interface Pending {
  resolve(result: never): void;
  reject(error: Error): void;
}

export class TraceWorker extends EventEmitter<{ progress: [share: number] }> {
  private readonly worker: Worker;
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;
  private failure?: Error;

  constructor(script: string, workerData: WorkerData) {
    super();
    this.worker = new Worker(script, { workerData });
    this.worker.on('message', (message: WorkerMessage) => this.receive(message));
    this.worker.on('error', (error: NodeJS.ErrnoException) => {
      const tooLarge = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
      this.fail(
        tooLarge
          ? new UserError(`${workerData.path} needs more memory than VS Code allows.`)
          : error,
      );
    });
    this.worker.on('exit', () => this.fail(new UserError('The trace has been closed.')));
  }

  /** Calls wait for the trace to load, and fail with the cause if it does not. */
  call<Name extends keyof Services>(
    service: Name,
    ...args: Parameters<Services[Name]>
  ): Promise<ReturnType<Services[Name]>> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      const call: Call = { id: ++this.lastId, service, args };
      this.pending.set(call.id, { resolve, reject });
      this.worker.postMessage(
        call,
        call.args.filter((arg) => arg instanceof MessagePort),
      );
    });
  }

  /** Also cancels the loading. */
  dispose(): void {
    void this.worker.terminate();
  }

  private receive(message: WorkerMessage): void {
    if (message.type === 'progress') {
      this.emit('progress', message.share);
      return;
    }
    const pending = this.pending.get(message.id);
    this.pending.delete(message.id);
    if (message.type === 'result') pending?.resolve(message.result as never);
    else pending?.reject(new UserError(message.message));
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const pending of this.pending.values()) pending.reject(this.failure);
    this.pending.clear();
  }
}

export interface Lease {
  worker: TraceWorker;
  release(): void;
}

/** Lets viewers and debuggers share one copy of each version of a file. */
export class TraceWorkers {
  private readonly open = new Map<string, { worker: TraceWorker; users: Set<Lease> }>();

  constructor(
    private readonly script: string,
    private readonly isTrusted: () => boolean,
  ) {}

  lease(path: string): Lease {
    const key = `${statSync(path, { throwIfNoEntry: false })?.mtimeMs} ${path}`;
    const entry = this.open.get(key) ?? {
      worker: new TraceWorker(this.script, { path, trusted: this.isTrusted() }),
      users: new Set(),
    };
    const lease: Lease = {
      worker: entry.worker,
      release: () => {
        if (!entry.users.delete(lease) || entry.users.size > 0) return;
        this.open.delete(key);
        entry.worker.dispose();
      },
    };
    entry.users.add(lease);
    this.open.set(key, entry);
    return lease;
  }
}
