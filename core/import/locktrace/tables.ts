/** Turns the ids in a file into indexes of a trace's tables. Only what events use gets an entry. */
import type { TraceBuilder } from '../../trace/builder';
import { describeLocation } from '../../trace/names';
import { NumberedLock } from '../../trace/numbered-lock';
import { NONE } from '../../trace/schema';
import { settingsOf } from '../../trace/tables';
import { userFrame, type LockInfo } from '../../trace/tables';
import type { Definitions } from './definitions';
import type { Symbols } from './symbols';
import { UserFrameFinder } from './user-frame';

const MAX_POINTS = 0x7fff;

/** Remembers the index of each id. The recorder counts ids up from 1, which suits an array. */
class IdMap {
  /** By id, where that is small. `NONE` until it is first asked for. */
  readonly dense: Int32Array;
  private readonly sparse = new Map<number, number>();

  constructor(
    expected: number,
    private readonly add: (id: number) => number,
  ) {
    this.dense = new Int32Array(2 * expected + 16).fill(NONE);
  }

  indexOf(id: number): number {
    if (id <= 0) return NONE;
    if (id < this.dense.length) {
      return this.dense[id] === NONE ? (this.dense[id] = this.add(id)) : this.dense[id];
    }
    const index = this.sparse.get(id) ?? this.add(id);
    this.sparse.set(id, index);
    return index;
  }
}

export class Tables {
  readonly locks: IdMap;
  readonly sites: IdMap;
  readonly points: IdMap;
  private readonly numbered: NumberedLock[] = [];
  private readonly settings = new Map<string, LockInfo['settings']>();
  /** Processes, and threads in a race, define the same site under several ids. */
  private readonly sitesByStack = new Map<string, number>();

  constructor(
    private readonly builder: TraceBuilder,
    private readonly definitions: Definitions,
    private readonly symbols: Symbols,
  ) {
    this.locks = new IdMap(definitions.locks.size, (id) => this.addLock(id));
    this.sites = new IdMap(definitions.sites.size, (id) => this.addSite(id));
    this.points = new IdMap(definitions.points.size, (id) => this.addPoint(id));
  }

  /** Chooses each site's frame to show, and names the locks that have no name after their site. */
  finish(releaseSites: Iterable<number>): void {
    const { sites } = this.builder;
    const releasers = [...releaseSites].flatMap((site) =>
      sites[site].frames.map((frame) => frame.function),
    );
    const finder = new UserFrameFinder(new Set(releasers));
    for (const site of sites) {
      site.user = finder.find(site.frames);
      const variable = this.symbols.spellingAt(userFrame(site));
      if (variable) site.variable = variable;
    }

    const places = sites.map((site) => ` in ${describeLocation(userFrame(site))}`);
    const families = new Map<string, NumberedLock>();
    for (const lock of this.numbered) {
      const stem = lock.stem || lock.kind + (lock.site === NONE ? '' : places[lock.site]);
      const last = families.get(stem);
      lock.stem = last?.stem ?? stem;
      lock.ordinal = (last?.ordinal ?? 0) + 1;
      families.set(lock.stem, lock);
    }
  }

  private addLock(id: number): number {
    const definition = this.definitions.locks.get(id);
    const lock = new NumberedLock(id);
    if (definition) {
      lock.stem =
        this.definitions.lockNames.get(id) ??
        (definition.name || this.symbols.variableAt(definition));
      lock.kind = definition.kind || lock.kind;
      lock.address = definition.address;
      lock.site = this.sites.indexOf(definition.site);
      const { settings } = definition;
      if (settings)
        this.settings.set(
          settings,
          (lock.settings = this.settings.get(settings) ?? settingsOf(settings)),
        );
    }
    this.numbered.push(lock);
    return this.builder.locks.push(lock) - 1;
  }

  private addSite(id: number): number {
    const definition = this.definitions.sites.get(id);
    if (!definition) return NONE;
    const { sampled } = definition;
    const paths = definition.frames.map(({ module }) => this.definitions.modules.get(module));
    const key = JSON.stringify([sampled, paths, definition.frames.map(({ address }) => address)]);
    let index = this.sitesByStack.get(key);
    if (index === undefined) {
      const frames = this.symbols.stackAt(definition.frames, paths);
      index = this.builder.sites.push({ frames, user: 0, ...(sampled ? { sampled } : {}) }) - 1;
      this.sitesByStack.set(key, index);
    }
    return index;
  }

  private addPoint(id: number): number {
    const point = this.definitions.points.get(id);
    const { points } = this.builder;
    return point && points.length < MAX_POINTS ? points.push(point) - 1 : NONE;
  }
}
