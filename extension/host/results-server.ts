/** Serves a comparison or a sweep, and under `runs/N/` the viewer of each trace that was kept. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Results } from '../../core/protocol';
import { Session } from '../../core/session';
import { loadTrace } from './trace-file';
import { viewerPage } from './viewer-page';
import { respondAsViewer, serve, type ServerOptions } from './viewer-server';

export function serveResults(results: Results, options: ServerOptions): Promise<string> {
  const sessions = new Map<string, Session>();
  const runs = results.kind === 'comparison' ? results.runs : [];
  return serve(options.port, async (request, path) => {
    const [, run, rest] = /^\/runs\/(\d+)(\/.*)$/.exec(path) ?? [];
    const trace = run && runs.at(Number(run))?.trace;
    if (trace) {
      const session = sessions.get(trace) ?? new Session(loadTrace(trace));
      sessions.set(trace, session);
      return respondAsViewer(request, rest, session, options);
    }
    switch (`${request.method} ${path}`) {
      case 'GET /': {
        const files = { script: 'results.js', style: 'results.css', origin: "'self'" };
        const page = { ...files, title: results.title, connects: false, autoplay: false };
        return [200, 'text/html', viewerPage({ ...page, data: results })];
      }
      case 'GET /results.js':
        return [200, 'text/javascript', await readFile(join(options.assets, 'results.js'))];
      case 'GET /results.css':
        return [200, 'text/css', await readFile(join(options.assets, 'results.css'))];
      default:
        return [404, 'text/plain', 'There is nothing here.'];
    }
  });
}
