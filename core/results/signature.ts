/** How saved results are told from a trace. */
export const FORMAT = 'lockscope-results';
export const START_BYTES = 128;

/** `start` is the beginning of a file. */
export function isResults(start: string): boolean {
  return new RegExp(`^\\s*\\{\\s*"format"\\s*:\\s*"${FORMAT}"`).test(start);
}
