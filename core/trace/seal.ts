import { Column } from './column';
import type { Columns, Draft, Trace } from './trace';

const NAMES = ['time', 'kind', 'flags', 'thread', 'by', 'lock', 'cpu', 'socket', 'a', 'b', 'point'] as const;

export function seal(draft: Draft): Trace {
  const columns = Object.fromEntries(NAMES.map((name) => [name, new Column(draft[name])]));
  return { ...draft, ...(columns as Record<keyof Columns, Column>) };
}
