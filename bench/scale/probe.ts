/** Opens one trace as the viewer does, in a process of its own, and prints what that costs. */
import { Session } from '../../core/session';
import { loadTrace } from '../../extension/host/trace-file';
import { percentile, sample, scatter, timed } from './timing';

const COLUMNS = 1400;
const LANES = 24;

let session;
let overview;
const firstFrameMs = await timed(() => {
  session = new Session(loadTrace(process.argv[2]));
  overview = session.queries.overview({});
  session.queries.frame({ position: 0, lock: overview.mainLock });
  session.queries.users({ lock: overview.mainLock });
});
const { events, durationNs, threads, mainLock: lock, lockCount, cpus } = overview;
const ask = (name, params) => JSON.stringify(session.queries[name](params));
const lanes = [
  { kind: 'lock', index: lock },
  ...cpus.map((index) => ({ kind: 'cpu', index })),
  ...threads.map(({ thread }) => ({ kind: 'thread', index: thread })),
].slice(0, LANES);
const timeline = (from, to) => ask('timeline', { from, to, columns: COLUMNS, lanes, lock });

const restMs = await timed(() => {
  timeline(0, durationNs);
  ask('locks', { sort: 'waitNs', descending: true, offset: 0, limit: 50 });
  ask('lockDetail', { lock });
  ask('findings', {});
  ask('landmarks', {});
  while (session.warmUp());
});
const seeks = await sample(400, (run) =>
  ask('frame', { position: Math.floor(scatter(run) * events), lock }),
);
const views = await sample(400, (run) => {
  const span = durationNs / 2 ** (run % 20);
  const from = scatter(run) * (durationNs - span);
  timeline(from, from + span);
});
const pages = await sample(100, (run) =>
  ask('locks', {
    sort: 'waitNs',
    descending: true,
    offset: Math.floor(scatter(run) * lockCount),
    limit: 50,
  }),
);

console.log(
  JSON.stringify({
    events,
    firstFrameMs,
    allMs: firstFrameMs + restMs,
    seekMs: percentile(seeks, 0.95),
    viewMs: percentile(views, 0.95),
    pageMs: percentile(pages, 0.95),
    peakBytes: process.resourceUsage().maxRSS * 1024,
  }),
);
