/** Resolves a trace's addresses to functions, lines and variables, with one batch for each file. */
import { existsSync } from 'node:fs';
import { isAbsolute, normalize } from 'node:path';
import { isRuntime } from '../../core/trace/frames';
import type { Definitions, Place } from '../../core/import/locktrace/definitions';
import type { ModuleSymbols, StoredFrame } from '../../core/import/locktrace/symbols';
import { findProgram, runTool } from '../build/tools';
import { symbolFileOf } from './debug-files';
import { Elf } from './elf';
import { Imports } from './imports';
import { Spellings } from './spelling';
import { functionName, variableName } from './symbol-names';
import { SymbolTable } from './symbol-table';

/** The user's line lies within so many frames of a lock call. */
const ORIGIN_FRAMES = 5;

interface Wanted {
  modules: number[];
  code: Set<number>;
  data: Set<number>;
  /** The code that made a lock, or took it first. */
  origins: Set<number>;
}

export interface Symbolized {
  files: ModuleSymbols[];
  /** No tool is installed that finds source lines. */
  lacksTool: boolean;
}

/**
 * `locate` gives the file of a module whose path the trace does not hold. `variables` are wanted
 * beside the locks that it defines.
 */
export async function symbolize(
  definitions: Definitions,
  locate: (name: string) => string | undefined,
  signal?: AbortSignal,
  variables: readonly Place[] = [],
): Promise<Symbolized> {
  const { addr2line, nm } = symbolTools();
  const files: ModuleSymbols[] = [];
  for (const [name, { modules, code, data, origins }] of wantedByFile(definitions, variables)) {
    const loaded = isAbsolute(name) ? name : locate(name);
    if (!loaded || !existsSync(loaded)) continue;
    const file = symbolFileOf(loaded);
    const [lines, table] = await Promise.all([
      addr2line && code.size > 0 ? sourceLines(addr2line, file, [...code], signal) : undefined,
      nm ? SymbolTable.read(nm, file, signal) : undefined,
    ]);
    const symbols: Required<ModuleSymbols> = {
      modules,
      code: {},
      data: {},
      calls: {},
      jumps: {},
      locks: {},
    };
    const elf = Elf.open(loaded);
    const imports = elf && new Imports(elf);
    for (const address of code) {
      const frames = framesOf(address, lines, table);
      if (frames) symbols.code[address.toString(16)] = frames;
      const callee = imports?.calledAt(address);
      if (callee) symbols.calls[address.toString(16)] = callee;
    }
    if (imports && table && addr2line)
      await addJumps(symbols, code, imports, table, (jumps) =>
        sourceLines(addr2line, file, jumps, signal),
      );
    for (const address of data) {
      const variable = table?.at(address);
      if (variable) symbols.data[address.toString(16)] = variableName(variable);
    }
    const spellings = new Spellings(file);
    for (const [name, source, line] of [...origins].flatMap(
      (address) => lines?.get(address) ?? [],
    )) {
      const isOwn = isAbsolute(source) && !isRuntime({ function: name, file: source, line });
      const spelling = isOwn ? spellings.at(source, line) : undefined;
      if (spelling) symbols.locks[`${source}:${line}`] = spelling;
    }
    files.push(symbols);
  }
  return { files, lacksTool: !addr2line };
}

/** Gives a function that has jumped into a library the frame that it would have had with a call. */
async function addJumps(
  symbols: Required<Omit<ModuleSymbols, 'locks'>>,
  code: Iterable<number>,
  imports: Imports,
  table: SymbolTable,
  linesOf: (addresses: number[]) => Promise<Map<number, StoredFrame[]>>,
): Promise<void> {
  const startOf = (address: number): number => address - (table.at(address)?.offset ?? NaN);
  const jumps = [...code].flatMap((call) => {
    const jump = imports.jumpBehind(call, (x, y) => startOf(x) === startOf(y));
    return jump ? [{ call, ...jump }] : [];
  });
  if (jumps.length === 0) return;
  const lines = await linesOf(jumps.map(({ address }) => address));
  for (const { call, address, name } of jumps) {
    symbols.jumps[call.toString(16)] = framesOf(address, lines, table) ?? [];
    if (!name.startsWith('_Z')) symbols.calls[call.toString(16)] = name;
  }
}

export function symbolTools(): { addr2line?: string; nm?: string } {
  return {
    addr2line: findProgram('llvm-addr2line') ?? findProgram('addr2line'),
    nm: findProgram('nm') ?? findProgram('llvm-nm'),
  };
}

/** The source lines of an address, or else the function that covers it. */
export function framesOf(
  address: number,
  lines?: ReadonlyMap<number, StoredFrame[]>,
  table?: SymbolTable,
): StoredFrame[] | undefined {
  const frames = lines?.get(address);
  if (frames?.some(([, , line]) => line > 0)) return frames;
  const covering = table?.at(address)?.name;
  return covering ? [[functionName(covering), '', 0]] : undefined;
}

function wantedByFile(
  { modules, sites, locks }: Definitions,
  variables: readonly Place[],
): Map<string, Wanted> {
  const byFile = new Map<string, Wanted>();
  const byModule = new Map<number, Wanted>();
  for (const [module, path] of modules) {
    const wanted = byFile.get(path) ?? {
      modules: [],
      code: new Set(),
      data: new Set(),
      origins: new Set(),
    };
    wanted.modules.push(module);
    byFile.set(path, wanted);
    byModule.set(module, wanted);
  }
  for (const { frames } of sites.values()) {
    for (const { module, address } of frames) byModule.get(module)?.code.add(address);
  }
  for (const places of [locks.values(), variables])
    for (const { module, address } of places) byModule.get(module)?.data.add(address);
  for (const site of new Set(Array.from(locks.values(), (lock) => lock.site))) {
    for (const { module, address } of sites.get(site)?.frames.slice(0, ORIGIN_FRAMES) ?? [])
      byModule.get(module)?.origins.add(address);
  }
  return byFile;
}

export async function sourceLines(
  addr2line: string,
  file: string,
  addresses: number[],
  signal?: AbortSignal,
): Promise<Map<number, StoredFrame[]>> {
  const options = { input: inputOf(addresses), signal };
  return parseSourceLines((await runTool(addr2line, [...ADDR2LINE_FLAGS, file], options)).stdout);
}

export const ADDR2LINE_FLAGS = ['-a', '-f', '-i', '-C', '-e'];

export function inputOf(addresses: readonly number[]): string {
  return addresses.map((address) => `0x${address.toString(16)}\n`).join('');
}

export function parseSourceLines(stdout: string): Map<number, StoredFrame[]> {
  // Each address is echoed, and then come two lines for each frame: the function, and file:line.
  const found = new Map<number, StoredFrame[]>();
  const lines = stdout.split('\n');
  let frames: StoredFrame[] = [];
  for (let i = 0; i + 1 < lines.length; i++) {
    if (/^0x[0-9a-f]+$/.test(lines[i])) {
      found.set(Number(lines[i]), (frames = []));
      continue;
    }
    const name = lines[i] === '??' ? '' : functionName(lines[i]);
    const place = /^(.*):(\d+)( \(discriminator \d+\))?$/.exec(lines[++i]);
    const known = place && place[1] !== '??' && place[1] !== '';
    frames.push(known ? [name, normalize(place[1]), Number(place[2])] : [name, '', 0]);
  }
  return found;
}
