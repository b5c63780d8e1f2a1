/** A trace that lives in a process of its own, so that its size and its work never burden the editor. */
import { fork, type ChildProcess } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { statSync } from 'node:fs';
import type { MessagePort } from 'node:worker_threads';
import { UserError } from '../../core/errors';
import type { SourceRoots } from './source-files';
import type { HostMessage, Services, WorkerData, WorkerMessage } from './worker';

interface Pending {
  resolve(result: never): void;
  reject(error: Error): void;
}

export class TraceWorker extends EventEmitter<{
  progress: [share: number];
  exported: [output: string, share: number];
}> {
  private readonly child: ChildProcess;
  private readonly pending = new Map<number, Pending>();
  private readonly debuggers = new Map<number, MessagePort>();
  private lastId = 0;
  /** Why it answers no more. */
  failure?: Error;

  constructor(script: string, data: WorkerData) {
    super();
    this.child = fork(script, [JSON.stringify(data)], {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.child.on('message', (message: WorkerMessage) => this.receive(message));
    this.child.on('error', (error) => this.fail(error));
    this.child.on('close', () =>
      this.fail(
        new UserError(`The process that held ${data.path} has ended, perhaps for lack of memory.`),
      ),
    );
  }

  /** Calls wait for the trace to load, and fail with the cause if it does not. */
  call<Name extends keyof Services>(
    service: Name,
    ...args: Parameters<Services[Name]>
  ): Promise<Awaited<ReturnType<Services[Name]>>> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.pending.set(++this.lastId, { resolve, reject });
      this.send({ type: 'call', id: this.lastId, service, args });
    });
  }

  /** Speaks the Debug Adapter Protocol on the port until that closes. It closes the port if it fails. */
  async debug(port: MessagePort, roots: SourceRoots): Promise<void> {
    const id = ++this.lastId;
    await this.call('startDebugger', id, roots);
    this.debuggers.set(id, port);
    port.on('message', (message: object) => this.send({ type: 'debug', id, message }));
    port.on('close', () => {
      this.debuggers.delete(id);
      this.send({ type: 'debug', id });
    });
  }

  /** Also cancels the loading. */
  dispose(): void {
    this.fail(new UserError('The trace has been closed.'));
    this.child.kill();
  }

  private send(message: HostMessage): void {
    // If it has ended, its last message or its end will say why.
    this.child.send(message, () => undefined);
  }

  private receive(message: WorkerMessage): void {
    switch (message.type) {
      case 'progress':
        this.emit('progress', message.share);
        return;
      case 'exported':
        this.emit('exported', message.output, message.share);
        return;
      case 'debug':
        return this.debuggers.get(message.id)?.postMessage(message.message);
      case 'refusal':
        this.fail(new UserError(message.message));
        return this.dispose();
      default: {
        const pending = this.pending.get(message.id);
        this.pending.delete(message.id);
        if (message.type === 'result') pending?.resolve(message.result as never);
        else pending?.reject(new UserError(message.message));
      }
    }
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const pending of this.pending.values()) pending.reject(this.failure);
    this.pending.clear();
    for (const port of this.debuggers.values()) port.close();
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
    if (this.open.get(key)?.worker.failure) this.open.delete(key);
    const entry = this.open.get(key) ?? {
      worker: new TraceWorker(this.script, { path, trusted: this.isTrusted() }),
      users: new Set(),
    };
    const lease: Lease = {
      worker: entry.worker,
      release: () => {
        if (!entry.users.delete(lease) || entry.users.size > 0) return;
        if (this.open.get(key) === entry) this.open.delete(key);
        entry.worker.dispose();
      },
    };
    entry.users.add(lease);
    this.open.set(key, entry);
    return lease;
  }
}
