/** The viewer's line to whoever holds the trace: VS Code's extension host, or `lockscope view`. */
import type { WebviewApi } from 'vscode-webview';
import type { Answer, HostMessage, Params, Place, QueryMessage, QueryName } from '../core/protocol';
import type { EditorRequest, LessonMessage, ReplyMessage, SourceLocation } from '../core/protocol';

export type Notice = Exclude<HostMessage, ReplyMessage>;

export interface Host {
  ask<Name extends QueryName>(name: Name, params: Params<Name>): Promise<Answer<Name>>;
  /** Returns the function that stops listening. */
  listen(listener: (notice: Notice) => void): () => void;
  reportPlace(place: Place): void;
  /** Missing where there is no editor. */
  tell?: (message: EditorRequest | LessonMessage) => void;
  /** The function that shows a location's source, if there is a way to. */
  sourceOpener(location: SourceLocation): (() => void) | undefined;
  /** What the viewer keeps while its tab is hidden or reloaded. */
  recall(key: string): unknown;
  remember(key: string, value: unknown): void;
}

type Memory = Record<string, unknown>;

/** In a browser, a page with a `name` keeps its place through a reload. */
export function connect(name?: string): Host {
  return typeof acquireVsCodeApi === 'function'
    ? editorHost(acquireVsCodeApi())
    : browserHost(name);
}

export function describeFailure(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function asker(send: (query: QueryMessage) => Promise<ReplyMessage>): Host['ask'] {
  // A reply to a page that has since been reloaded must not match a query of this one.
  let id = Date.now() * 1000;
  return async (name, params) => {
    const reply = await send({ type: 'query', id: id++, name, params });
    if (reply.type === 'error') throw new Error(reply.message);
    return reply.answer as Answer<typeof name>;
  };
}

function editorHost(api: WebviewApi<Memory>): Host {
  const pending = new Map<number, (reply: ReplyMessage) => void>();
  const listeners = new Set<(notice: Notice) => void>();
  let memory = api.getState() ?? {};
  window.addEventListener('message', ({ data }: MessageEvent<HostMessage>) => {
    if (data.type === 'answer' || data.type === 'error') {
      pending.get(data.id)?.(data);
      pending.delete(data.id);
    } else {
      for (const listener of listeners) listener(data);
    }
  });
  return {
    ask: asker(
      (query) =>
        new Promise((resolve) => {
          pending.set(query.id, resolve);
          api.postMessage(query);
        }),
    ),
    listen(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    reportPlace: (place) => api.postMessage({ type: 'place', place }),
    tell: (message) => api.postMessage(message),
    sourceOpener: (location) =>
      location.file ? () => api.postMessage({ type: 'open-source', location }) : undefined,
    recall: (key) => memory[key],
    remember(key, value) {
      memory = { ...memory, [key]: value };
      api.setState(memory);
    },
  };
}

function tabMemory(name: string): Pick<Host, 'recall' | 'remember'> {
  const place = `lockscope ${location.pathname} ${name}`;
  let memory: Memory = {};
  // A browser may refuse its storage. A reload then starts afresh.
  const trying = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof DOMException)) throw error;
    }
  };
  trying(() => (memory = JSON.parse(sessionStorage.getItem(place) ?? '{}') as Memory));
  return {
    recall: (key) => memory[key],
    remember(key, value) {
      memory = { ...memory, [key]: value };
      trying(() => sessionStorage.setItem(place, JSON.stringify(memory)));
    },
  };
}

function browserHost(name?: string): Host {
  return {
    ask: asker(async (query) => {
      const response = await fetch('query', {
        method: 'POST',
        headers: { 'Content-Type': 'application/json' },
        body: JSON.stringify(query),
      }).catch(() => {
        throw new Error('The server has stopped. Start "lockscope view" again.');
      });
      if (!response.ok) throw new Error(`The server refused a query: ${await response.text()}`);
      return (await response.json()) as ReplyMessage;
    }),
    listen: () => () => undefined,
    reportPlace: () => undefined,
    sourceOpener: () => undefined,
    recall: () => undefined,
    remember: () => undefined,
    ...(name !== undefined && tabMemory(name)),
  };
}
