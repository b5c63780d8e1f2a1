const BLOCK_LENGTH = 1 << 16;

export type Pieces = Iterable<string> | Iterable<Uint8Array>;

/** Joins small pieces of text, so that each write is worth its system call. Empty ones mark a pause. */
export function* inBlocks(pieces: Pieces): Generator<string | Uint8Array> {
  let block = '';
  let count = 0;
  for (const piece of pieces) {
    if (typeof piece === 'string') block += piece;
    else yield piece;
    if (block.length < BLOCK_LENGTH && ++count % BLOCK_LENGTH !== 0) continue;
    yield block;
    block = '';
  }
  yield block;
}
