/** The host's side of the memory that it shares with a guest. native-tracer/guest/init.c has the other. */
import { closeSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs';

export const WINDOW_BYTES = 256 << 20;

export const Phase = { Booting: 0, Before: 1, Running: 2, After: 3 } as const;
export const Order = { Start: 1, Stop: 2, PowerOff: 3 } as const;

const WORDS = { phase: 0, heartbeat: 4, order: 8, ping: 12, pong: 16 } as const;
const STAMPS = 32;
/** Where each file's length is, and where its bytes are. */
const FILES = {
  report: { length: 20, start: 4096 },
  output: { length: 24, start: 8192 },
  trace: { length: 28, start: 65536 },
} as const;

export const LARGEST_TRACE = WINDOW_BYTES - FILES.trace.start;

export class SharedWindow {
  private readonly descriptor: number;
  private readonly word = Buffer.alloc(4);

  constructor(path: string) {
    this.descriptor = openSync(path, 'wx+');
    ftruncateSync(this.descriptor, WINDOW_BYTES);
  }

  get(name: keyof typeof WORDS): number {
    return this.wordAt(WORDS[name]);
  }

  set(name: 'order' | 'ping', value: number): void {
    this.word.writeUInt32LE(value);
    writeSync(this.descriptor, this.word, 0, 4, WORDS[name]);
  }

  /** The guest's counter and its `CLOCK_MONOTONIC`, as it answered the latest ping. */
  stamps(): { counter: bigint; monotonic: bigint } {
    const bytes = this.bytesAt(STAMPS, 16);
    return { counter: bytes.readBigUInt64LE(0), monotonic: bytes.readBigUInt64LE(8) };
  }

  file(name: keyof typeof FILES): Buffer {
    const { length, start } = FILES[name];
    return this.bytesAt(start, Math.min(this.wordAt(length), WINDOW_BYTES - start));
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private wordAt(offset: number): number {
    readSync(this.descriptor, this.word, 0, 4, offset);
    return this.word.readUInt32LE();
  }

  private bytesAt(offset: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    readSync(this.descriptor, bytes, 0, length, offset);
    return bytes;
  }
}
