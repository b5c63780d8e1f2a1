/** What variables and expressions evaluate to. */
import { formatDuration } from '../units';

export type Value = null | boolean | number | string | Duration | List | Struct;

export interface Duration {
  type: 'duration';
  ns: number;
}

export interface List {
  type: 'list';
  items: readonly Value[];
}

/** Members are worked out only when they are asked for: a condition may run millions of times. */
export type Members = Readonly<Record<string, () => Value>>;

export interface Struct {
  type: 'thread' | 'lock' | 'struct';
  /** How it is shown, and the string that it equals. */
  text: string;
  /** Of a lock, in the trace's table. */
  lock?: number;
  members: () => Members;
}

const ITEMS_SHOWN = 12;

export function duration(ns: number): Duration {
  return { type: 'duration', ns };
}

export function list(items: readonly Value[]): List {
  return { type: 'list', items };
}

export function typeOf(value: Value): string {
  if (value === null) return 'none';
  return typeof value === 'object' ? value.type : typeof value;
}

export function show(value: Value): string {
  if (value === null) return 'none';
  if (typeof value !== 'object') return String(value);
  if (value.type === 'duration') return formatDuration(value.ns);
  if (value.type !== 'list') return value.text;
  const shown = value.items.slice(0, ITEMS_SHOWN).map(show);
  const more = value.items.length - shown.length;
  return `[${[...shown, ...(more > 0 ? [`and ${more} more`] : [])].join(', ')}]`;
}

export function equal(x: Value, y: Value): boolean {
  const [xs, ys] = [x, y].map((value) => (isList(value) ? value.items : undefined));
  if (xs && ys) return xs.length === ys.length && xs.every((item, i) => equal(item, ys[i]));
  return plain(x) === plain(y);
}

export function isList(value: Value): value is List {
  return typeOf(value) === 'list';
}

/** A duration as nanoseconds, and a thread or a lock as its name. */
export function plain(value: Value): null | boolean | number | string | List {
  if (value === null || typeof value !== 'object' || value.type === 'list') return value;
  return value.type === 'duration' ? value.ns : value.text;
}

export function isTrue(value: Value): boolean {
  return isList(value) ? value.items.length > 0 : Boolean(plain(value));
}

/** Only a member that is defined here counts, never one of JavaScript's. */
export function member(members: Members, name: string): Value | undefined {
  return Object.hasOwn(members, name) ? members[name]() : undefined;
}
