/** Random access to the bytes of a file, so that no reader needs all of it in memory. */
export interface ByteSource {
  readonly size: number;
  /** The bytes of memory that the machine has, where known. */
  readonly memory?: number;
  /** Returns fewer bytes only at the end. They stay valid until the next call. */
  read(offset: number, length: number): Uint8Array;
}

/** Told the share of the work that is done, from 0 to 1. */
export type Progress = (share: number) => void;

export function sourceOf(bytes: Uint8Array): ByteSource {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}
