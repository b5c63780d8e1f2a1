import { UserError } from '../../errors';

const decoder = new TextDecoder();

/** Reads the variable-length numbers and strings of a payload. */
export class Cursor {
  constructor(
    readonly bytes: Uint8Array,
    public at = 0,
  ) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  byte(): number {
    if (this.at >= this.bytes.length) throw malformed();
    return this.bytes[this.at++];
  }

  /** Exact up to 2^53. */
  number(): number {
    const first = this.byte();
    if (first < 0x80) return first;
    const second = this.byte();
    let value = (first & 0x7f) | ((second & 0x7f) << 7);
    for (let byte = second, scale = 2 ** 14; byte >= 0x80; scale *= 0x80) {
      if (scale > 2 ** 63) throw malformed();
      byte = this.byte();
      value += (byte & 0x7f) * scale;
    }
    return value;
  }

  /** A zigzag-coded difference. */
  signed(): number {
    const byte = this.bytes[this.at];
    if (!(byte < 0x80)) return this.longSigned();
    this.at++;
    return (byte >> 1) ^ -(byte & 1);
  }

  private longSigned(): number {
    const value = this.number();
    if (value < 2 ** 30) return (value >> 1) ^ -(value & 1);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  string(): string {
    const length = this.number();
    const start = this.at;
    this.at += length;
    if (this.at > this.bytes.length) throw malformed();
    if (length > 8) return decoder.decode(this.bytes.subarray(start, this.at));
    // The decoder is slow to call, and every lock brings a short word or two.
    let text = '';
    for (let i = start; i < this.at; i++) {
      if (this.bytes[i] >= 0x80) return decoder.decode(this.bytes.subarray(start, this.at));
      text += String.fromCharCode(this.bytes[i]);
    }
    return text;
  }
}

/** Appends what `Cursor.number` reads. */
export function putNumber(bytes: number[], number: number): void {
  for (; number >= 0x80; number = Math.floor(number / 0x80)) bytes.push((number % 0x80) | 0x80);
  bytes.push(number);
}

export function malformed(): UserError {
  return new UserError('it is damaged: a chunk has the right checksum, but makes no sense.');
}
