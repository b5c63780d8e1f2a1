import { FLAG_KEYS } from '../trace/json-keys';
import { Flag, Kind, KINDS, NONE, type Operand } from '../trace/schema';
import { userFrame, type Site } from '../trace/tables';
import type { Progress } from '../trace/source';
import { stampOf, type Trace } from '../trace/trace';
import { inertJson } from './json-text';

/**
 * Every event as one line of JSON, in replay order. Facts about a lock ride on its first event, and
 * facts about the trace on the first of all, so that every line is an event.
 */
export function* jsonLines(trace: Trace, progress?: Progress): Generator<string> {
  const epoch = BigInt(trace.meta.epoch);
  const threads = trace.threads.map(({ tid, pid, name }) => [
    `,"tid":${tid}`,
    members({ thread: name || undefined, pid: pid || undefined }),
  ]);
  const points = trace.points.map((point) => members({ point }));
  const sites: (string | undefined)[] = [];
  const introduced = new Uint8Array(trace.locks.length);

  const operand = (spec: Operand | undefined, value: number): string => {
    if (!spec || value === NONE) return '';
    const [key, type] = spec;
    if (typeof type !== 'string') return members({ [key]: type[value] });
    switch (type) {
      case 'thread':
        return `,"${key}":${trace.threads[value].tid}`;
      case 'lock':
        return members({ [key]: trace.locks[value].id });
      case 'site':
        return `,"${key}":${(sites[value] ??= JSON.stringify(siteJson(trace.sites[value])))}`;
      case 'number':
        return `,"${key}":${value}`;
    }
  };

  for (let event = 0; event < trace.length; event++) {
    if (event % trace.stride === 0) progress?.(event / trace.length);
    const spec = KINDS[trace.kind.get(event) as Kind];
    const [tid, names] = threads[trace.thread.get(event)];
    const lock = trace.lock.get(event);
    let line = `{"t":${epoch + BigInt(stampOf(trace, event))}${tid},"ev":"${spec.ev}"`;
    if (lock !== NONE) line += lockMembers(trace, lock, introduced[lock] === 0);
    if (lock !== NONE) introduced[lock] = 1;
    line += names;
    if (trace.by.get(event) !== trace.thread.get(event))
      line += `,"by":${trace.threads[trace.by.get(event)].tid}`;
    if (trace.cpu.get(event) !== NONE) line += `,"cpu":${trace.cpu.get(event)}`;
    if (trace.socket.get(event) !== NONE) line += `,"socket":${trace.socket.get(event)}`;
    line += flagMembers(trace.kind.get(event), trace.flags.get(event));
    line += operand(spec.a, trace.a.get(event)) + operand(spec.b, trace.b.get(event));
    if (trace.point.get(event) !== NONE) line += points[trace.point.get(event)];
    if (event === 0)
      line += members({
        trace: { ...trace.meta, format: undefined, epoch: undefined, picture: trace.picture },
      });
    yield inertJson(`${line}}\n`);
  }
}

/** An object's members, each after a comma. */
function members(object: object): string {
  const json = JSON.stringify(object);
  return json === '{}' ? '' : `,${json.slice(1, -1)}`;
}

function lockMembers(trace: Trace, lock: number, isFirst: boolean): string {
  const { id, name, kind, site, settings } = trace.locks[lock];
  const identity = `,"lock":${JSON.stringify(name)},"lockId":${JSON.stringify(id)}`;
  if (!isFirst) return identity;
  const lockSite = site === NONE ? undefined : siteJson(trace.sites[site]);
  return identity + members({ lockKind: kind, lockSettings: settings, lockSite });
}

function flagMembers(kind: number, flags: number): string {
  let text = flags & Flag.Read ? ',"mode":"read"' : '';
  for (const [key, flag] of FLAG_KEYS) if (flags & flag) text += `,"${key}":true`;
  return kind === Kind.Acquire && !(flags & Flag.Contended) ? `${text},"contended":false` : text;
}

function siteJson(site: Site): object {
  const some = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
  return {
    ...userFrame(site),
    callees: some(site.frames.slice(0, site.user)),
    callers: some(site.frames.slice(site.user + 1)),
    sampled: site.sampled,
  };
}
