/** One line of a benchmark: a figure, and whether it meets its target. */
export function show(what, figure, target = '', met = true) {
  const verdict = target && `${target}: ${met ? 'met' : 'MISSED'}`;
  console.log(`${what.padEnd(40)}${figure.padStart(12)}   ${verdict}`.trimEnd());
}
