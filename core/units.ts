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
