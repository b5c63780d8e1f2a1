/** Parsers for option values. */
import { InvalidArgumentError } from 'commander';

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

const NANOSECONDS: Readonly<Record<string, number>> = { ns: 1, us: 1e3, µs: 1e3, ms: 1e6, s: 1e9 };

/** `250ms` or `1.5s`, in nanoseconds. */
export function time(text: string): number {
  const match = /^(\d+\.?\d*|\.\d+) ?(ns|us|µs|ms|s)$/.exec(text === '0' ? '0s' : text);
  if (!match)
    throw new InvalidArgumentError('It must be a time with a unit, such as 250ms or 1.5s.');
  return Math.round(Number(match[1]) * NANOSECONDS[match[2]]);
}
