/** Makes a recording look as if one CPU's counter had been off. */
import { expect } from 'vitest';
import { checkTrace } from '../../core/replay/check';
import { blankRow, TraceBuilder } from '../../core/trace/builder';
import { seal } from '../../core/trace/seal';
import { stampOf } from '../../core/trace/trace';

/** Every other CPU reads `skewNs` more. No measured Ordo boundary is less than the skew. */
export function skewed(trace, skewNs) {
  const builder = new TraceBuilder(trace.meta.format, trace.length);
  const ordoBoundaryNs = Math.max(trace.meta.ordoBoundaryNs ?? 0, Math.abs(skewNs));
  Object.assign(builder.meta, structuredClone(trace.meta), { ordoBoundaryNs });
  for (const table of ['threads', 'locks', 'sites', 'points']) builder[table].push(...trace[table]);
  const cpus = [...new Set(trace.cpu)].filter((cpu) => cpu >= 0);
  const row = blankRow();
  const latest = new Map();
  for (let event = 0; event < trace.length; event++) {
    for (const column in row) row[column] = trace[column].get(event);
    const stamp = stampOf(trace, event);
    const time = stamp + (cpus.indexOf(row.cpu) % 2 === 1 ? skewNs : 0);
    // Moving to another CPU takes a thread longer than any skew.
    row.time = Math.max(time, latest.get(row.by) ?? -Infinity);
    latest.set(row.by, row.time);
    builder.append(row);
  }
  return seal(builder.finish());
}

/** The recorder gives up on counters that differ by more than a message between two CPUs takes. */
export function expectSoundUnderSkew(trace) {
  for (const skewNs of [-90, -45, 45, 90]) {
    const { violations } = checkTrace(skewed(trace, skewNs), 3);
    expect(violations, `${trace.meta.command.join(' ')}, ${skewNs} ns off`).toEqual([]);
  }
}
