import { expect, test } from 'vitest';
import { allowedCpus } from '../../extension/record/vm/qemu';
import { scratchFolder } from '../../test/support/cli';
import { recorderIn } from './harness';

const record = recorderIn(scratchFolder());

test("Ordo's calls respect the boundary, which is the largest offset in a trace", async () => {
  const { exitStatus, ordoBoundaryNs, ordoOffsets } = (await record('native-tracer/test/ordo.c'))
    .meta;
  expect(exitStatus).toBe(0);
  // One CPU has no offsets, and a machine that is too busy has no boundary.
  expect(ordoOffsets !== undefined).toBe(ordoBoundaryNs > 0);
  if (!ordoOffsets || allowedCpus().length > 64) return;
  expect(ordoOffsets.cpus).toEqual(allowedCpus());
  expect(Math.max(...ordoOffsets.ns.flat())).toBe(ordoBoundaryNs);
  expect(ordoOffsets.ns.map((row, cpu) => row[cpu])).toEqual(allowedCpus().map(() => 0));
});
