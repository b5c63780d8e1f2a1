import { join } from 'node:path';

/** The folder that holds dist/, native-tracer/ and samples/. This code runs from a bundle in dist/. */
export function installRoot(): string {
  return join(__dirname, '..');
}
