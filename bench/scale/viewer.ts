/** Asks the viewer's worker what the viewer does, and times its answers. */
import { join } from 'node:path';
import { TraceWorker } from '../../extension/host/trace-worker';
import { ROOT } from '../../test/support/cli';
import { percentile, sample, scatter, timed } from './timing';

const COLUMNS = 1400;
const LANES = 24;
const QUERIES = 200;

export async function useViewer(path) {
  const worker = new TraceWorker(join(ROOT, 'dist/worker.js'), { path, trusted: true });
  const ask = async (name, params) => {
    const reply = await worker.call('reply', { id: 0, name, params });
    if (reply.type === 'error') throw new Error(reply.message);
    return reply.answer;
  };
  try {
    let overview;
    const firstFrameMs = await timed(async () => {
      overview = await ask('overview', {});
      await ask('frame', { position: 0, lock: overview.mainLock });
      await ask('users', { lock: overview.mainLock });
    });
    const { events, durationNs, threads, mainLock: lock, cpus } = overview;
    const lanes = [
      { kind: 'lock', index: lock },
      ...cpus.map((index) => ({ kind: 'cpu', index })),
      ...threads.map(({ thread }) => ({ kind: 'thread', index: thread })),
    ].slice(0, LANES);
    const timeline = (from, to) => ask('timeline', { from, to, columns: COLUMNS, lanes, lock });
    const restMs = await timed(async () => {
      await Promise.all([
        timeline(0, durationNs),
        ask('landmarks', {}),
        worker.call('annotations'),
      ]);
      await Promise.all([ask('summary', {}), ask('findings', {}), ask('lockDetail', { lock })]);
      await ask('frame', { position: events, lock });
      await ask('summary', { range: { from: durationNs - 1e6, to: durationNs } });
    });

    const [seeks, steps] = [[], []];
    for (let run = 0; run < QUERIES; run++) {
      let position = Math.floor(scatter(run) * events);
      seeks.push(await timed(() => ask('frame', { position, lock })));
      for (const count of [-1, 1, 1]) {
        const step = async () => {
          position = await ask('step', { position, lock, count });
          await ask('frame', { position, lock });
        };
        steps.push(await timed(step));
      }
    }
    const views = await sample(QUERIES, (run) => {
      const span = durationNs / 2 ** (run % 20);
      const from = scatter(run) * (durationNs - span);
      return timeline(from, from + span);
    });
    const [seekMs, stepMs, viewMs] = [seeks, steps, views].map((all) => percentile(all, 0.95));
    return { events, firstFrameMs, allMs: firstFrameMs + restMs, seekMs, stepMs, viewMs };
  } finally {
    worker.dispose();
  }
}
