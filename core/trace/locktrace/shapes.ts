/** Tests of the JSON that chunks hold. */

export type Test = (value: unknown) => boolean;

export const isText: Test = (value) => typeof value === 'string';
export const isFlag: Test = (value) => typeof value === 'boolean';
export const isAmount: Test = (value) => typeof value === 'number' && value >= 0 && value < 2 ** 53;
export const isDecimal: Test = (value) => typeof value === 'string' && /^\d{1,20}$/.test(value);

export function oneOf(...words: unknown[]): Test {
  return (value) => words.includes(value);
}

export function listOf(test: Test): Test {
  return (value) => Array.isArray(value) && value.every(test);
}

export function objectOf(tests: Readonly<Record<string, Test>>): Test {
  const entries = Object.entries(tests);
  return (value) =>
    entries.every(([key, test]) => test((value as Record<string, unknown> | null)?.[key]));
}

export const isNote = objectOf({ level: isText, label: isText, text: isText });
