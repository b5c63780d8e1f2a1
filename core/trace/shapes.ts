/** Tests for the shape of JSON that a file brings. */

export type Test = (value: unknown) => boolean;

export const isText: Test = (value) => typeof value === 'string';
export const isFlag: Test = (value) => typeof value === 'boolean';
export const isAmount: Test = (value) => typeof value === 'number' && value >= 0 && value < 2 ** 53;
export const isDecimal: Test = (value) => typeof value === 'string' && /^\d{1,20}$/.test(value);

export function oneOf(...words: unknown[]): Test {
  return (value) => words.includes(value);
}

export function optional(test: Test): Test {
  return (value) => value === undefined || test(value);
}

export function listOf(test: Test): Test {
  return (value) => Array.isArray(value) && value.every(test);
}

export function objectOf<Shape>(
  tests: Readonly<Record<keyof Shape, Test>>,
): (value: unknown) => value is Shape {
  return (value): value is Shape =>
    typeof value === 'object' &&
    value !== null &&
    Object.entries<Test>(tests).every(([key, test]) => test(Reflect.get(value, key)));
}

export const isNote = objectOf({ level: isText, label: isText, text: isText });
