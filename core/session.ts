/** Answers a viewer's queries about one trace. */
import { causeQueries } from './analysis/causes/queries';
import { hasSampledLocks } from './analysis/classes';
import { findingsOf } from './analysis/findings/findings';
import { findSlowness } from './analysis/findings/slowness';
import type { LockTable } from './analysis/lock-table';
import { standstillOf } from './analysis/stuck/verdicts';
import { lockDetail, lockTable } from './analysis/survey';
import { messageOf, UserError } from './errors';
import type { Overview, Place, Queries, QueryMessage, ReplyMessage, TimeRange } from './protocol';
import { frameAt } from './frames/frame';
import { Navigator } from './frames/navigation';
import { listedLandmarks, type LandmarkSet } from './replay/landmark-set';
import { lockPass } from './replay/lock-history';
import { objectsOf } from './replay/objects/company';
import { threadPass } from './replay/thread-history';
import { openingsPass } from './analysis/ranges';
import { Pass } from './trace/walk';
import { Replay } from './replay/replay';
import { timelinePass } from './timeline/levels';
import { timelineQueries } from './timeline/queries';
import { kindCounts } from './trace/lock-index';
import { lockRef, threadRef, titleOf } from './trace/names';
import { KIND_BY_NAME, NONE } from './trace/schema';
import { topologyOf } from './trace/topology';
import { durationOf, positionAt, type Trace } from './trace/trace';
import { breakdownOf } from './virtual/breakdown';
import { vcpuLogOf } from './analysis/vcpu-log';

/** Small enough that a query which arrives meanwhile is not kept waiting. */
const WARM_UP_EVENTS = 16_384;
const INDEX_PARTS = {
  threads: threadPass,
  timeline: timelinePass(0),
  locks: lockPass,
  ranges: openingsPass,
};
export type IndexPart = keyof typeof INDEX_PARTS;

export class Session {
  readonly replay: Replay;
  readonly queries: Queries;
  private readonly navigator: Navigator;
  private rangeTable?: { range: TimeRange; table: LockTable };

  constructor(readonly trace: Trace) {
    this.replay = new Replay(trace);
    this.navigator = new Navigator(trace, () => [findingLandmarks(trace)]);
    this.queries = {
      ...timelineQueries(trace),
      ...causeQueries(this.replay, this.tableOf.bind(this), this.checked.bind(this)),
      overview: () => this.overview(),
      frame: (place) => {
        const { position, lock } = this.checked(place);
        return frameAt(this.replay, position, lock ?? NONE);
      },
      step: ({ count, everyEvent, ...place }) => {
        const { position, lock } = this.checked(place);
        return this.navigator.step({ position, lock: everyEvent ? null : lock }, Math.trunc(count));
      },
      landmarks: () => this.navigator.landmarks(),
      jump: ({ landmark, direction, ...place }) =>
        this.navigator.jump(this.checked(place), landmark, direction < 0 ? -1 : 1),
      positionAt: ({ time }) => positionAt(trace, time),
      locks: ({ range, ...page }) => this.tableOf(range).page(page),
      objects: ({ filter, limit }) => {
        const all = objectsOf(trace).map((object) => lockRef(trace, object));
        const rows = all.filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()));
        return { rows: rows.slice(0, limit), total: rows.length };
      },
      lockDetail: ({ lock, range }) => lockDetail(trace, this.checkedLock(lock), range),
      breakdown: () => breakdownOf(trace),
      findings: ({ range }) => (range ? findSlowness(trace, range, false) : findingsOf(trace)),
      standstill: () => standstillOf(trace),
    };
  }

  /** Never throws: a query that fails gets an error as its reply. */
  reply({ id, name, params }: QueryMessage): ReplyMessage {
    try {
      if (!Object.hasOwn(this.queries, name)) throw new UserError(`There is no query "${name}".`);
      const query = this.queries[name] as (params: unknown) => unknown;
      return { type: 'answer', id, answer: query(params ?? {}) };
    } catch (error) {
      return { type: 'error', id, message: messageOf(error) };
    }
  }

  /** Takes the index a little further, so that no later query has to wait for it. False once it is whole. */
  warmUp(parts = Object.keys(INDEX_PARTS) as readonly IndexPart[]): boolean {
    return parts.some((part) => Pass.advance(this.trace, [INDEX_PARTS[part]], WARM_UP_EVENTS) < 1);
  }

  mainLock(): number | null {
    return lockTable(this.trace).ranked.at(0) ?? null;
  }

  private overview(): Overview {
    const { trace } = this;
    const { meta } = trace;
    const { cpus, sockets, bystanders } = topologyOf(trace);
    return {
      title: titleOf(trace),
      isProgram: meta.sample === undefined && meta.format !== 'jsonl' && !vcpuLogOf(trace),
      hasSummary: this.mainLock() !== null || !!trace.picture || hasSampledLocks(trace),
      events: trace.length,
      durationNs: durationOf(trace),
      threads: trace.threads.map((_, thread) => threadRef(trace, thread)),
      bystanders,
      lockCount: lockTable(trace).ranked.length,
      objectCount: objectsOf(trace).length,
      mainLock: this.mainLock() ?? objectsOf(trace).at(0) ?? null,
      kinds: [...KIND_BY_NAME].flatMap(([name, kind]) => (kindCounts(trace)[kind] > 0 ? name : [])),
      cpus,
      sockets,
      virtualSockets: meta.virtualSockets,
      scheduling: meta.scheduling,
      ordoBoundaryNs: meta.ordoBoundaryNs ?? null,
      ordoOffsets: meta.ordoOffsets ?? null,
      virtual: vcpuLogOf(trace)?.overview ?? null,
      steal: meta.steal ?? null,
      machine: meta.machine ?? null,
      notes: meta.notes,
    };
  }

  private tableOf(range: TimeRange | undefined): LockTable {
    if (!range) return lockTable(this.trace);
    if (this.rangeTable?.range.from !== range.from || this.rangeTable.range.to !== range.to) {
      this.rangeTable = { range, table: lockTable(this.trace, range) };
    }
    return this.rangeTable.table;
  }

  /** A viewer may remember a place in a file that has since been recorded anew. */
  private checked({ position, lock }: Place): Place {
    return {
      position: Math.max(0, Math.min(Math.trunc(position) || 0, this.trace.length)),
      lock: lock === null || this.hasLock(lock) ? lock : this.mainLock(),
    };
  }

  private checkedLock(lock: number): number {
    if (!this.hasLock(lock)) throw new UserError(`The trace has no lock number ${lock}.`);
    return lock;
  }

  private hasLock(lock: number): boolean {
    return Number.isInteger(lock) && lock >= 0 && lock < this.trace.locks.length;
  }
}

function findingLandmarks(trace: Trace): LandmarkSet {
  const entries = findingsOf(trace)
    .filter(({ minor }) => !minor)
    .map(({ position, lock }) => ({ event: position - 1, lock: lock?.lock ?? NONE }));
  return listedLandmarks(
    'finding',
    'finding',
    entries.sort((x, y) => x.event - y.event),
  );
}
