/** Names the addresses of a perf recording from this machine's files, if they are the recorded ones. */
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { release } from 'node:os';
import { KernelSymbols } from '../../core/import/perf/kallsyms';
import type {
  KernelSymbol,
  MappedFile,
  RecordedKernel,
  Symbolizer,
} from '../../core/import/perf/symbols';
import type { SourceLocation } from '../../core/trace/tables';
import { nmFlags, SymbolTable } from '../record/symbol-table';
import {
  ADDR2LINE_FLAGS,
  framesOf,
  inputOf,
  parseSourceLines,
  symbolTools,
  variableName,
} from '../record/symbolize';
import { TOOL_ENVIRONMENT } from '../record/tools';

const ELF_MAGIC = 0x464c457f;
const PT_LOAD = 1;
const ELF_HEAD_BYTES = 4096;

export class LocalSymbols implements Symbolizer {
  private readonly tables = new Map<string, SymbolTable | undefined>();

  /** A file that has changed since `recordedAt`, in milliseconds, is not the recorded one. */
  constructor(
    private readonly recordedAt: number,
    private readonly runsTools: boolean,
    readonly processes?: ReadonlySet<number>,
  ) {}

  kernel(recorded: RecordedKernel, addresses: readonly bigint[]): (KernelSymbol | undefined)[] {
    const { anchor } = recorded;
    if (!anchor || anchor.address === 0n || (recorded.release && recorded.release !== release()))
      return [];
    const symbols = new KernelSymbols(readKallsyms());
    return symbols.has(anchor.symbol, anchor.address) ? symbols.at(addresses) : [];
  }

  code(file: MappedFile, offsets: readonly number[]): (SourceLocation[] | undefined)[] {
    const toAddress = this.layoutOf(file);
    if (!toAddress) return [];
    const { addr2line } = symbolTools();
    const addresses = offsets.map(toAddress);
    const known = addresses.filter((address) => address >= 0);
    const lines = parseSourceLines(
      addr2line ? outputOf(addr2line, [...ADDR2LINE_FLAGS, file.path], inputOf(known)) : '',
    );
    return addresses.map((address) =>
      framesOf(address, lines, this.tableOf(file.path))?.map(([name, source, line]) => ({
        function: name,
        file: source,
        line,
        module: file.path,
      })),
    );
  }

  variables(
    file: MappedFile,
    offset: number,
    distances: readonly number[],
  ): (string | undefined)[] {
    const start = this.layoutOf(file)?.(offset) ?? NaN;
    const end = start >= 0 ? Math.max(...loadSegments(file.path).map((segment) => segment.end)) : 0;
    return distances.map((distance) => {
      const variable =
        start + distance < end ? this.tableOf(file.path)?.at(start + distance) : undefined;
      return variable && variableName(variable);
    });
  }

  private tableOf(path: string): SymbolTable | undefined {
    if (!this.tables.has(path)) {
      const { nm } = symbolTools();
      const list = (...flags: string[]): string =>
        nm ? outputOf(nm, [...nmFlags(nm), ...flags, path]) : '';
      this.tables.set(path, new SymbolTable(list() || list('-D')));
    }
    return this.tables.get(path);
  }

  /** Turns an offset into the file into the address that its symbols go by, or into `NaN`. */
  layoutOf({ path, inode }: MappedFile): ((offset: number) => number) | undefined {
    try {
      const status = this.runsTools && path.startsWith('/') ? statSync(path) : undefined;
      if (!status?.isFile() || status.mtimeMs > this.recordedAt || (inode && inode !== status.ino))
        return undefined;
      const segments = loadSegments(path).filter(({ isCode }) => isCode);
      return (offset) => {
        // A mapping begins at the page in which its segment does.
        const segment = segments.findLast(({ from }) => from - (from % 4096) <= offset);
        return segment ? offset - segment.from + segment.address : NaN;
      };
    } catch {
      return undefined;
    }
  }
}

function readKallsyms(): string {
  try {
    return readFileSync('/proc/kallsyms', 'latin1');
  } catch {
    return '';
  }
}

/** The loaded segments of a little-endian 64-bit ELF file. */
function loadSegments(
  path: string,
): { from: number; address: number; end: number; isCode: boolean }[] {
  const head = Buffer.alloc(ELF_HEAD_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  if (head.readUInt32LE(0) !== ELF_MAGIC || head[4] !== 2 || head[5] !== 1) return [];
  const word = (at: number): number => Number(head.readBigUInt64LE(at));
  return Array.from(
    { length: head.readUInt16LE(56) },
    (_, index) => word(32) + index * head.readUInt16LE(54),
  )
    .filter((at) => head.readUInt32LE(at) === PT_LOAD)
    .map((at) => ({
      from: word(at + 8),
      address: word(at + 16),
      end: word(at + 16) + word(at + 40),
      isCode: (head.readUInt32LE(at + 4) & 1) === 1,
    }));
}

export function outputOf(program: string, args: readonly string[], input?: string): string {
  const env = { ...process.env, ...TOOL_ENVIRONMENT };
  return (
    spawnSync(program, args, { input, env, encoding: 'utf8', maxBuffer: 1 << 29 }).stdout ?? ''
  );
}
