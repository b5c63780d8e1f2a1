/** Checked access to the values of one JSON line. */
import { UserError } from '../../errors';

export type JsonObject = Readonly<Record<string, unknown>>;

const TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const LONG_INTEGER = /^-?\d{16,}$/;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Parses a line. Times and lock addresses beyond 2^53 come back as strings, with every digit. */
export function parseObject(line: string): JsonObject {
  const value: unknown = JSON.parse(line);
  if (!isObject(value)) throw new UserError('expected a JSON object');
  if (![value.t, value.lock, value.lockId].some(isInexact)) return value;
  return JSON.parse(
    line.replace(TOKEN, (token) => (LONG_INTEGER.test(token) ? `"${token}"` : token)),
  ) as JsonObject;
}

function isInexact(value: unknown): boolean {
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
}

export function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null || value === '';
}

export function badValue(key: string, value: unknown, expected: string): UserError {
  if (isAbsent(value)) return new UserError(`"${key}" is missing`);
  return new UserError(`"${key}" must be ${expected}, not ${JSON.stringify(value).slice(0, 60)}`);
}

/** A whole number from 0 to `max`, in quotes or not. */
export function wholeNumber(key: string, value: unknown, max = Number.MAX_SAFE_INTEGER): number {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  if (typeof number === 'number' && Number.isInteger(number) && number >= 0 && number <= max)
    return number;
  throw badValue(
    key,
    value,
    max === Number.MAX_SAFE_INTEGER ? 'a whole number' : `a whole number up to ${max}`,
  );
}

/** Nanoseconds, rounded. Beyond 2^53 they come as a `bigint`. */
export function nanoseconds(value: unknown): number | bigint {
  const text = typeof value === 'string' ? value.trim() : '';
  if (LONG_INTEGER.test(text) && text.length <= 30) return BigInt(text);
  const number = text === '' ? value : Number(text);
  if (typeof number !== 'number' || !(Math.abs(number) < 1e30))
    throw badValue('t', value, 'a time in nanoseconds');
  return isInexact(number) ? BigInt(number) : Math.round(number);
}

export function text(key: string, value: unknown): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw badValue(key, value, 'text');
}

export function truth(key: string, value: unknown): boolean {
  if (isAbsent(value) || value === false || value === 0 || value === 'false' || value === '0')
    return false;
  if (value === true || value === 1 || value === 'true' || value === '1') return true;
  throw badValue(key, value, 'true or false');
}
