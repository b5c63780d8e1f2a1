/** Reads a recording as it grows. What is new each time becomes a short trace of its own. */
import { openAtEnd } from '../analysis/ranges';
import { chunksOf, verifiedPayload } from '../import/locktrace/chunks';
import { addChunk, noContents } from '../import/locktrace/contents';
import { Definitions } from '../import/locktrace/definitions';
import type { Earlier } from '../import/locktrace/carry-over';
import { readPart } from '../import/locktrace/read';
import type { ByteSource } from '../trace/source';
import type { Trace } from '../trace/trace';

/** About half a million events. Of a busier step, only the end is read. */
const MOST_BYTES = 2 << 20;

export interface Step {
  /** It begins with the events that were still in effect, at time 0. */
  trace: Trace;
  /** From the start of the recording. The trace covers all of it, or only its end. */
  from: number;
  to: number;
  isWhole: boolean;
}

export class Follower {
  readonly contents = noContents();
  /** How many the file has so far. */
  events = 0;
  private earlier: Earlier = { untilNs: 0 };

  constructor(private readonly mostBytes = MOST_BYTES) {}

  /** Takes in the new chunks, up to the last that vouches for those before. Returns their definitions. */
  catchUp(source: ByteSource): Definitions {
    const { contents } = this;
    const fresh = new Definitions();
    const chunks = [...chunksOf(source, contents.end)];
    for (const chunk of chunks.slice(0, chunks.findLastIndex(({ tag }) => tag === 'EVNT') + 1)) {
      const payload = verifiedPayload(source, chunk);
      if (!payload) break;
      addChunk(contents, chunk, payload, source.size);
      if (chunk.tag === 'DEFS') fresh.addChunk(payload);
    }
    return fresh;
  }

  /** `undefined` if nothing has been written since the last. */
  nextStep(source: ByteSource): Step | undefined {
    const { contents } = this;
    const chunks = contents.records.splice(0);
    const last = chunks.at(-1);
    if (!last || contents.facts.startNs === undefined) return undefined;
    for (const { count } of chunks) this.events += count;
    const endOf = ({ ns }: typeof last): number => Number(ns - BigInt(contents.facts.startNs ?? 0));
    const [from, to] = [this.earlier.untilNs, Math.max(endOf(last), this.earlier.untilNs + 1)];
    const skipped = chunks.findLast(
      (chunk) =>
        chunk.tag === 'EVNT' && last.offset - chunk.offset > this.mostBytes && endOf(chunk) < to,
    );
    const earlier = skipped ? { untilNs: endOf(skipped) } : this.earlier;
    const records = chunks.filter(({ offset }) => offset > (skipped?.offset ?? 0));
    const trace = readPart(source, { ...contents, records }, earlier, to);
    this.earlier = { untilNs: to, trace, open: openAtEnd(trace) };
    return { trace, from, to, isWhole: !skipped };
  }
}
