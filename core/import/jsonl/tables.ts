/** Turns the threads, locks and source locations that lines mention into table indexes. */
import type { TraceBuilder } from '../../trace/builder';
import { isFault, isLockFile } from '../../trace/lock-file';
import { isHypervisor, isOrdoOffsets, isStealTime } from '../../trace/machine-facts';
import { isSimulatedMachine, isTraffic } from '../../trace/simulation';
import { NONE } from '../../trace/schema';
import type { Note, Site, SourceLocation, TraceMeta } from '../../trace/tables';
import { badValue, isAbsent, isObject, text, truth, wholeNumber, type JsonObject } from './fields';

const MAX_POINTS = 0x7fff;

export class Tables {
  /** A tid can come back in another process. */
  private readonly threads = new Map<number, number[]>();
  private readonly locks = new Map<string, number>();
  private readonly sites = new Map<string, number>();
  private readonly points = new Map<string, number>();

  constructor(private readonly builder: TraceBuilder) {}

  /** With `exact`, a thread of another process is another thread. */
  thread(tid: number, pid: number, exact: boolean): number {
    const { threads } = this.builder;
    const known = this.threads.get(tid) ?? [];
    const found = known.find(
      (thread) => pid === 0 || threads[thread].pid === 0 || threads[thread].pid === pid,
    );
    const thread = found ?? (exact ? undefined : known.at(-1));
    if (thread !== undefined) {
      if (exact && pid !== 0) threads[thread].pid = pid;
      return thread;
    }
    this.threads.set(tid, [...known, threads.length]);
    return threads.push({ tid, pid: exact ? pid : 0, name: '' }) - 1;
  }

  lockById(id: string): number {
    let lock = this.locks.get(id);
    if (lock === undefined) {
      lock = this.builder.locks.push({ id, name: id, kind: 'unknown', site: NONE }) - 1;
      this.locks.set(id, lock);
    }
    return lock;
  }

  /** The lock that a line is about, or `NONE`. */
  lock(line: JsonObject): number {
    const key = isAbsent(line.lockId) ? 'lock' : 'lockId';
    if (isAbsent(line[key])) return NONE;
    const lock = this.lockById(text(key, line[key]));
    const info = this.builder.locks[lock];
    if (!isAbsent(line.lock)) info.name = text('lock', line.lock);
    if (!isAbsent(line.lockKind)) info.kind = text('lockKind', line.lockKind);
    if (!isAbsent(line.lockSite)) info.site = this.site('lockSite', line.lockSite);
    if (isObject(line.lockSettings)) {
      const settings = Object.entries(line.lockSettings);
      info.settings = Object.fromEntries(
        settings.map(([name, value]) => [
          name,
          typeof value === 'number' ? value : text(name, value),
        ]),
      );
    }
    return lock;
  }

  site(key: string, value: unknown): number {
    return intern(this.sites, this.builder.sites, value, () => siteFrom(key, value));
  }

  point(value: unknown): number {
    const point = intern(this.points, this.builder.points, value, () =>
      locationFrom('point', value),
    );
    return point > MAX_POINTS ? NONE : point;
  }
}

function intern<Entry>(
  indexes: Map<string, number>,
  table: Entry[],
  value: unknown,
  make: () => Entry,
): number {
  const key = JSON.stringify(value);
  let index = indexes.get(key);
  if (index === undefined) indexes.set(key, (index = table.push(make()) - 1));
  return index;
}

function locationFrom(key: string, value: unknown): SourceLocation {
  if (typeof value === 'string') {
    const [, file = '', line = '0'] = /^(.+):(\d+)$/.exec(value) ?? [];
    return { file, line: Number(line), function: file ? '' : value };
  }
  if (!isObject(value))
    throw badValue(key, value, '"file:line", or an object with file, line and function');
  return {
    file: text('file', value.file ?? ''),
    line: wholeNumber('line', value.line ?? 0),
    function: text('function', value.function ?? ''),
    ...(isAbsent(value.module) ? {} : { module: text('module', value.module) }),
  };
}

function siteFrom(key: string, value: unknown): Site {
  const frames = (list: unknown): SourceLocation[] =>
    isObject(value) && Array.isArray(list) ? list.map((frame) => locationFrom(key, frame)) : [];
  const { callees, callers, sampled } = isObject(value) ? value : ({} as JsonObject);
  const inner = frames(callees);
  const site = {
    frames: [...inner, locationFrom(key, value), ...frames(callers)],
    user: inner.length,
  };
  return truth('sampled', sampled) ? { ...site, sampled: true } : site;
}

/** Takes over the `trace` object that an export puts on its first line. */
export function readMeta(meta: TraceMeta, value: unknown): void {
  if (!isObject(value)) throw badValue('trace', value, 'an object');
  const oneOf = <Word extends string>(key: string, words: readonly Word[], otherwise: Word): Word =>
    words.find((word) => word === value[key]) ?? otherwise;

  if (Array.isArray(value.command))
    meta.command = value.command.map((word) => text('command', word));
  if (!isAbsent(value.sample)) meta.sample = text('sample', value.sample);
  if (typeof value.exitStatus === 'number') meta.exitStatus = value.exitStatus;
  if (typeof value.ordoBoundaryNs === 'number')
    meta.ordoBoundaryNs = Math.max(0, value.ordoBoundaryNs);
  if (isOrdoOffsets(value.ordoOffsets)) meta.ordoOffsets = value.ordoOffsets;
  if (isHypervisor(value.hypervisor)) meta.hypervisor = value.hypervisor;
  if (isStealTime(value.steal)) meta.steal = value.steal;
  if (isSimulatedMachine(value.machine)) meta.machine = value.machine;
  if (isTraffic(value.traffic)) meta.traffic = value.traffic;
  if (isLockFile(value.lockFile)) meta.lockFile = value.lockFile;
  if (isFault(value.fault)) meta.fault = value.fault;
  meta.virtualSockets = truth('virtualSockets', value.virtualSockets);
  meta.truncated = truth('truncated', value.truncated);
  meta.lostEvents = wholeNumber('lostEvents', value.lostEvents ?? 0);
  meta.scheduling = oneOf('scheduling', ['measured', 'inferred'], 'none');
  meta.coverage = oneOf('coverage', ['contended', 'tail'], 'all');
  if (Array.isArray(value.notes)) meta.notes = value.notes.filter(isObject).map(noteFrom);
}

function noteFrom(note: JsonObject): Note {
  const level = note.level === 'origin' || note.level === 'warning' ? note.level : 'info';
  return { level, label: text('label', note.label), text: text('text', note.text) };
}
