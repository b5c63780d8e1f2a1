import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UserError } from '../../errors';
import { jsonLines } from '../../export/jsonl';
import { openTrace } from '../open';
import { checkTrace } from '../../replay/check';
import { Kind } from '../../trace/schema';
import { sourceOf } from '../../trace/source';
import { userFrame } from '../../trace/tables';
import { chunksOf, encodeChunk, encodeHeader, HEADER_BYTES } from './chunks';
import { encodeJoined } from './joined';

/** A real recording in format version 1. Never record it anew: it must open in every release. */
const FIXTURE = readFileSync(join(import.meta.dirname, 'version-1.locktrace'));
const open = (bytes) => openTrace(sourceOf(bytes));
const whole = open(FIXTURE);
const chunks = [...chunksOf(sourceOf(FIXTURE))].map(({ tag, offset, length }) => ({
  tag,
  payload: Uint8Array.from(FIXTURE.subarray(offset, offset + length)),
}));
const assemble = (list) =>
  Buffer.concat([encodeHeader(), ...list.map(({ tag, payload }) => encodeChunk(tag, payload))]);
const count = (trace, kind) => [...trace.kind].filter((each) => each === kind).length;

/** The trace, or `undefined` if the file was refused in the proper way. */
function openOrRefuse(bytes) {
  try {
    return open(bytes);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

test('a version 1 trace opens', () => {
  expect(whole.meta).toMatchObject({
    sample: 'counter',
    exitStatus: 0,
    virtualSockets: true,
    scheduling: 'measured',
    truncated: false,
  });
  expect(whole.threads.map(({ name }) => name).sort()).toEqual(['counter', 't0', 't1', 't2']);
  expect(whole.locks).toMatchObject([{ name: 'counter_lock', kind: 'mcs' }]);
  expect([count(whole, Kind.Acquire), count(whole, Kind.Enqueue)]).toEqual([15, 15]);
  const acquire = whole.kind.indexOf(Kind.Acquire);
  expect(userFrame(whole.sites[whole.b.get(acquire)])).toMatchObject({
    file: 'samples/counter.c',
    function: 'count',
  });
  expect(whole.points[whole.point.get(acquire)].file).toBe('native-tracer/locks/mcs.c');
  expect(checkTrace(whole).total).toBe(0);
});

test('cut at any byte, it opens as truncated or is refused', () => {
  let mostEvents = 0;
  for (let size = 0; size < FIXTURE.length; size++) {
    const trace = openOrRefuse(FIXTURE.subarray(0, size));
    if (!trace) continue;
    expect([trace.meta.truncated, trace.meta.notes.at(-1).label]).toEqual([true, 'truncated']);
    mostEvents = Math.max(mostEvents, count(trace, Kind.Acquire));
  }
  expect(mostEvents).toBe(15);
});

test('a change to any byte is noticed', () => {
  for (let at = 0; at < FIXTURE.length; at++) {
    const bytes = Uint8Array.from(FIXTURE);
    bytes[at] ^= 0x10;
    expect(openOrRefuse(bytes)?.meta.truncated ?? true, `byte ${at}`).toBe(true);
  }
});

test('a newer version says to upgrade', () => {
  const bytes = Uint8Array.from(FIXTURE);
  bytes[HEADER_BYTES - 4] = 2;
  expect(() => open(bytes)).toThrow(/version 2.*Upgrade/);
});

test('unknown chunks, definitions and kinds of event are skipped', () => {
  const header = [...new Array(16).fill(0), 1, 0, 0, 0];
  const future = [
    { tag: 'NEWS', payload: Uint8Array.of(1, 2, 3) },
    { tag: 'DEFS', payload: Uint8Array.of(99, 2, 7, 7, 1, 1, 65) },
    { tag: 'EVNT', payload: Uint8Array.of(...header, 219, 2, 0, 2) },
  ];
  const read = open(assemble(chunks.toSpliced(2, 0, ...future)));
  expect([...jsonLines(read)]).toEqual([...jsonLines(whole)]);
});

test('nonsense with right checksums never crashes the reader or the replay', () => {
  const edit = fc.tuple(fc.nat(chunks.length - 1), fc.nat(), fc.nat(255));
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
    const mutated = structuredClone(chunks);
    for (const [chunk, at, value] of edits) {
      const { payload } = mutated[chunk];
      payload[at % payload.length] = value;
    }
    const trace = openOrRefuse(assemble(mutated));
    if (!trace) return;
    expect([...trace.thread].every((thread) => thread >= 0 && thread < trace.threads.length)).toBe(
      true,
    );
    checkTrace(trace);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('only a trace that has to be whole in memory is refused for its size', () => {
  const inLittle = (bytes) => openTrace({ ...sourceOf(bytes), memory: 1000 });
  expect(inLittle(FIXTURE).length).toBe(whole.length);
  expect(() => inLittle(Buffer.concat([FIXTURE, ...encodeJoined(whole)]))).toThrow(
    /it has 1,047 events, and the limit on this machine is 10\. Record less/,
  );
});
