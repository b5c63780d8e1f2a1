/** The first pass over a file: checks each chunk, and reads all that is no event. */
import type { Picture } from '../../trace/picture';
import type { ByteSource, Progress } from '../../trace/source';
import {
  checkHeader,
  CHUNK_HEADER_BYTES,
  chunksOf,
  HEADER_BYTES,
  verifiedPayload,
  type Chunk,
} from './chunks';
import { Definitions } from './definitions';
import { decodeFacts, type Facts } from './facts';
import { JoinedReader } from './joined';
import { decodePicture } from './picture';
import { readRecordsHeader, type RecordsHeader } from './records';
import { decodePoses, type StoredPoses } from './samples';
import { Symbols } from './symbols';

export interface Contents {
  facts: Facts;
  definitions: Definitions;
  symbols: Symbols;
  records: (Chunk & RecordsHeader)[];
  joined: JoinedReader[];
  hostSwitches: Chunk[];
  poses?: StoredPoses;
  samples: Chunk[];
  picture?: Picture;
  /** Where the last sound chunk ends. */
  end: number;
  /** The chunk that begins there has a wrong checksum. */
  damaged: boolean;
}

export function noContents(): Contents {
  return {
    facts: {},
    definitions: new Definitions(),
    symbols: new Symbols(),
    records: [],
    joined: [],
    hostSwitches: [],
    samples: [],
    end: HEADER_BYTES,
    damaged: false,
  };
}

export function readContents(source: ByteSource, progress?: Progress): Contents {
  checkHeader(source);
  const contents = noContents();
  for (const chunk of chunksOf(source)) {
    const payload = verifiedPayload(source, chunk);
    if (!payload) return { ...contents, damaged: true };
    addChunk(contents, chunk, payload, source.size);
    progress?.(contents.end / source.size);
  }
  return contents;
}

export function addChunk(
  contents: Contents,
  chunk: Chunk,
  payload: Uint8Array,
  fileBytes: number,
): void {
  contents.end += CHUNK_HEADER_BYTES + chunk.length;
  if (chunk.tag === 'META') Object.assign(contents.facts, decodeFacts(payload));
  else if (chunk.tag === 'DEFS') contents.definitions.addChunk(payload);
  else if (chunk.tag === 'SYMB') contents.symbols.addChunk(payload);
  else if (chunk.tag === 'JOIN')
    contents.joined.push(new JoinedReader(payload, fileBytes - contents.end));
  else if (chunk.tag === 'JEVT') contents.joined.at(-1)?.addEvents(payload);
  else if (chunk.tag === 'POSE') contents.poses = decodePoses(payload);
  else if (chunk.tag === 'SMPL') contents.samples.push(chunk);
  else if (chunk.tag === 'PICT') contents.picture = decodePicture(payload);
  else if (chunk.tag === 'HOST') contents.hostSwitches.push(chunk);
  else if (['EVNT', 'SWCH', 'OPEN'].includes(chunk.tag))
    contents.records.push({ ...chunk, ...readRecordsHeader(payload) });
}
