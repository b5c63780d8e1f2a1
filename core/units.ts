/** How figures are written for people, the same in the CLI, the narration and the viewer. */

const TIME_UNITS: readonly [scale: number, unit: string][] = [
  [1e9, 's'],
  [1e6, 'ms'],
  [1e3, 'µs'],
];

/** Three significant digits: `412 ns`, `1.25 ms`. */
export function formatDuration(ns: number): string {
  for (const [scale, unit] of TIME_UNITS) {
    if (Math.abs(ns) >= scale * 0.9995) return `${Number((ns / scale).toPrecision(3))} ${unit}`;
  }
  return `${Math.round(ns)} ns`;
}

/** A thread's lock usage, which events give in whole microseconds. */
export function formatUsage(ns: number): string {
  return ns < 1000 ? '<1 µs' : formatDuration(ns);
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** Takes a share from 0 to 1. */
export function formatShare(share: number): string {
  const percent = share * 100;
  if (percent > 0 && percent < 0.1) return '<0.1%';
  return `${Number(percent.toFixed(percent < 10 ? 1 : 0))}%`;
}

/** `1 waiter`, `3 waiters`. */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

const NANOSECONDS: Readonly<Record<string, number>> = { ns: 1, us: 1e3, µs: 1e3, ms: 1e6, s: 1e9 };

/** Reads a duration such as `250ms` or `1.5 s` from the start of the text. */
export function readDuration(text: string): { ns: number; length: number } | undefined {
  const match = /^(\d+\.?\d*|\.\d+) ?(ns|us|µs|ms|s)\b/.exec(text);
  if (!match) return undefined;
  return { ns: Math.round(Number(match[1]) * NANOSECONDS[match[2]]), length: match[0].length };
}

const ORDINALS = [
  'first',
  'second',
  'third',
  'fourth',
  'fifth',
  'sixth',
  'seventh',
  'eighth',
  'ninth',
];
const ORDINAL_ENDINGS: Readonly<Record<string, string>> = { one: 'st', two: 'nd', few: 'rd' };
const ordinalRules = new Intl.PluralRules('en', { type: 'ordinal' });

/** `third`, `21st`. */
export function ordinal(n: number): string {
  return ORDINALS[n - 1] ?? `${n}${ORDINAL_ENDINGS[ordinalRules.select(n)] ?? 'th'}`;
}

/** `812 B`, `4.2 MB`. */
export function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const step = Math.min(Math.floor(Math.log10(Math.max(bytes, 1) / 0.995) / 3), units.length - 1);
  const value = bytes / 1000 ** step;
  return `${Number(value.toFixed(value < 10 ? 1 : 0))} ${units[step]}`;
}
