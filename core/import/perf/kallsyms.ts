import { KERNEL } from './caller';
import type { KernelSymbol } from './symbols';

/** The text of /proc/kallsyms. Its addresses have one width, so its lines sort as text. */
export class KernelSymbols {
  private readonly lines: string[];

  constructor(text: string) {
    this.lines = text.trimEnd().split('\n');
  }

  has(symbol: string, address: bigint): boolean {
    const digits = this.hex(address);
    return this.lines.some((line) => line.startsWith(digits) && line.endsWith(` ${symbol}`));
  }

  at(addresses: readonly bigint[]): (KernelSymbol | undefined)[] {
    const lines = this.lines.sort();
    // A reader without privilege gets zeros.
    if (/^0* /.test(lines[lines.length - 1])) return [];
    return addresses.map((address) => {
      const wanted = `${this.hex(address)}~`;
      let [low, high] = [0, lines.length];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (lines[middle] < wanted) low = middle + 1;
        else high = middle;
      }
      const [, type = '', name, module = KERNEL] = lines[low - 1]?.split(/\s/) ?? [];
      return /[tw]/i.test(type) ? { name, module } : undefined;
    });
  }

  private hex(address: bigint): string {
    return address.toString(16).padStart(this.lines[0].indexOf(' '), '0');
  }
}
