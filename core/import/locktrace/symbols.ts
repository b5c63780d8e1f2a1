/** The `SYMB` chunks: what addresses mean, resolved while the program's files were at hand. */
import { isUnnamed, type SourceLocation } from '../../trace/tables';
import { decodeJsonObject } from './chunks';
import { malformed } from './cursor';
import type { Place } from './definitions';

export type StoredFrame = [func: string, file: string, line: number];

/** One chunk for each module's file. Keys are addresses in hexadecimal. */
export interface ModuleSymbols {
  /** The ids under which processes defined this file. */
  modules: number[];
  /** Innermost first: more than one frame where calls were inlined. */
  code: Record<string, StoredFrame[]>;
  data: Record<string, string>;
  /** For a call into a library: the function that it asks for. */
  calls?: Record<string, string>;
  /** By `file:line`: how the source calls the lock that it uses there. */
  locks?: Record<string, string>;
  /** For a call to a function that ends in a jump into a library, and so leaves no frame: that jump. */
  jumps?: Record<string, StoredFrame[]>;
}

export class Symbols {
  private readonly byModule = new Map<number, ModuleSymbols>();
  private readonly spellings = new Map<string, string>();

  addChunk(payload: Uint8Array): void {
    const { modules, code, data, calls, jumps, locks } = decodeJsonObject(payload);
    if (!Array.isArray(modules) || !code || !data) throw malformed();
    const symbols = { modules: modules as number[], code, data, calls, jumps } as ModuleSymbols;
    for (const [line, name] of Object.entries(locks ?? {}))
      if (typeof name === 'string') this.spellings.set(line, name);
    for (const module of symbols.modules) this.byModule.set(module, symbols);
  }

  /** Adds to what is known of a file. */
  extend(more: ModuleSymbols): void {
    for (const [line, name] of Object.entries(more.locks ?? {})) this.spellings.set(line, name);
    const known = more.modules.map((module) => this.byModule.get(module)).find(Boolean) ?? more;
    for (const part of ['code', 'data', 'calls', 'jumps'] as const)
      Object.assign((known[part] ??= {}), more[part]);
    for (const module of more.modules) this.byModule.set(module, known);
  }

  /** The frames of a call stack. A library's outermost one goes by the name that was called. */
  stackAt(places: readonly Place[], paths: readonly (string | undefined)[]): SourceLocation[] {
    return this.callsAt(places, paths).flat();
  }

  /** The same, with the frames of each place together. */
  callsAt(places: readonly Place[], paths: readonly (string | undefined)[]): SourceLocation[][] {
    const calls: SourceLocation[][] = [];
    places.forEach((place, depth) => {
      const [symbols, hex] = [this.byModule.get(place.module), place.address.toString(16)];
      const called = symbols?.calls?.[hex];
      const frames = calls.at(-1) ?? [];
      const inner = frames.at(-1);
      const leavesModule = paths[depth - 1] !== paths[depth];
      if (inner && typeof called === 'string' && leavesModule) {
        if (isUnnamed(inner) || inner.function.endsWith(`_${called}`)) inner.function = called;
        else if (inner.function !== called)
          frames.push({ file: '', line: 0, function: called, module: inner.module });
      }
      const jump = leavesModule ? symbols?.jumps?.[hex] : undefined;
      const jumped = (Array.isArray(jump) ? jump.filter(isFrame) : []).map(
        ([name, file, line]) => ({ file, line, function: name, module: paths[depth] }),
      );
      calls.push([...jumped, ...this.framesAt(place, paths[depth])]);
    });
    return calls;
  }

  /** Never empty. Where no symbol is known, the address stands for the function. */
  framesAt({ module, address }: Place, path: string | undefined): SourceLocation[] {
    const hex = address.toString(16);
    const stored = this.byModule.get(module)?.code[hex];
    const frames = Array.isArray(stored) ? stored.filter(isFrame) : [];
    if (frames.length === 0) frames.push(['', '', 0]);
    return frames.map(([name, file, line]) => ({
      file,
      line,
      function: name || `0x${hex}`,
      ...(path ? { module: path } : {}),
    }));
  }

  spellingAt({ file, line }: SourceLocation): string | undefined {
    return this.spellings.get(`${file}:${line}`);
  }

  variableAt({ module, address }: Place): string {
    const name = this.byModule.get(module)?.data[address.toString(16)];
    return typeof name === 'string' ? name : '';
  }
}

function isFrame(frame: unknown): boolean {
  if (!Array.isArray(frame)) return false;
  return typeof frame[0] === 'string' && typeof frame[1] === 'string' && Number.isInteger(frame[2]);
}
