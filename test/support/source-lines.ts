import { readFileSync } from 'node:fs';

/** The number of the one line in the file that has the text. */
export function lineWith(path, text) {
  const lines = readFileSync(path, 'utf8').split('\n');
  const found = lines.flatMap((line, index) => (line.includes(text) ? [index + 1] : []));
  if (found.length !== 1) throw new Error(`${path} has "${text}" on ${found.length} lines`);
  return found[0];
}
