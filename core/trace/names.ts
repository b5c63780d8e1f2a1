/** How threads, locks and places in the source are called, everywhere that people read them. */
import { oncePerTrace } from './derived';
import type { LockRef, ThreadRef } from './refs';
import { KINDS, NONE, type Kind } from './schema';
import { userFrame, type SourceLocation } from './tables';
import type { Trace } from './trace';

/** Threads inherit their creator's name, so one that is shared gets the tid too. */
const threadNames = oncePerTrace(({ threads }) => {
  const uses = new Map<string, number>();
  for (const { name } of threads) uses.set(name, (uses.get(name) ?? 0) + 1);
  const taken = new Set<string>();
  return threads.map(({ name, tid }, index) => {
    let label = name !== '' && uses.get(name) === 1 ? name : `${name || 'thread'} ${tid}`;
    if (taken.has(label)) label += ` #${index}`;
    taken.add(label);
    return label;
  });
});

export function threadName(trace: Trace, thread: number): string {
  return thread === NONE ? 'an unknown thread' : threadNames(trace)[thread];
}

export function threadRef(trace: Trace, thread: number): ThreadRef {
  return { thread, tid: trace.threads[thread].tid, name: threadName(trace, thread) };
}

export function lockRef(trace: Trace, lock: number): LockRef {
  const { name, kind } = trace.locks[lock];
  return { lock, name, kind };
}

export function locationOfSite(trace: Trace, site: number): SourceLocation | null {
  return site === NONE ? null : userFrame(trace.sites[site]);
}

/** The site of an event, if its kind has one. */
export function siteOf(trace: Trace, event: number): number {
  return KINDS[trace.kind.get(event) as Kind].b?.[1] === 'site' ? trace.b.get(event) : NONE;
}

/** `flush (db.c:41)`, or as much of that as is known. */
export function describeLocation(location: SourceLocation): string {
  const baseName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
  const line = location.line > 0 ? `:${location.line}` : '';
  const place = location.file ? baseName(location.file) + line : baseName(location.module ?? '');
  if (!location.function || !place) return location.function || place || 'an unknown place';
  return `${location.function} (${place})`;
}

/** ` in flush (db.c:41)`, or nothing where the site is unknown. */
export function inSite(trace: Trace, site: number): string {
  const location = locationOfSite(trace, site);
  return location ? ` in ${describeLocation(location)}` : '';
}

/** `t1`, `t1 and t2`, `t1, t2 and t3`, `t1, t2, t3 and 4 more`. */
export function listNames(names: readonly string[]): string {
  if (names.length > 4) return `${names.slice(0, 3).join(', ')} and ${names.length - 3} more`;
  return names.length < 2 ? names.join('') : `${names.slice(0, -1).join(', ')} and ${names.at(-1)}`;
}

/** The sample, or else the command line. */
export function titleOf({ meta }: Trace): string {
  return meta.sample ?? (meta.command.join(' ') || 'Imported events');
}
