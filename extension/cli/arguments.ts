/** Parsers for option values. */
import { InvalidArgumentError } from 'commander';
import { readDuration } from '../../core/units';

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

/** `250ms` or `1.5s`, in nanoseconds. */
export function time(text: string): number {
  if (text === '0') return 0;
  const duration = readDuration(text);
  if (duration?.length === text.length) return duration.ns;
  throw new InvalidArgumentError('It must be a time with a unit, such as 250ms or 1.5s.');
}

/** Adds one `key=value` to those before. */
export function setting(text: string, earlier: string[] = []): string[] {
  if (/^[^\s=]+=\S+$/.test(text)) return [...earlier, text];
  throw new InvalidArgumentError('It must have the form key=value.');
}
