/** Finds the calls on a copied stack, by the unwind tables that readelf prints. */
import type { Processes } from '../../../core/import/perf/data/processes';
import type { Sample } from '../../../core/import/perf/kernel-log';
import { outputOf, type LocalSymbols } from '../../host/local-symbols';
import { findProgram } from '../tools';

/** How to find the caller's registers. The frame's address is the caller's stack pointer. */
interface Rule {
  base: 'sp' | 'fp';
  offset: number;
  /** Where they are saved, from the frame's address. `NaN` while they are still in a register. */
  fpAt: number;
  returnAt: number;
}

const MAX_FRAMES = 12;
/** The four registers come first. */
const STACK_AT = 32;
const BASES: Readonly<Record<string, Rule['base'] | undefined>> = {
  rsp: 'sp',
  rbp: 'fp',
  sp: 'sp',
  x29: 'fp',
};
/** A function's table has no rows where its common entry's first rule holds throughout. */
const AT_ENTRY: Rule =
  process.arch === 'arm64'
    ? { base: 'sp', offset: 0, fpAt: NaN, returnAt: NaN }
    : { base: 'sp', offset: 8, fpAt: NaN, returnAt: -8 };

export class Unwinder {
  private readonly tables = new Map<string, UnwindTable>();
  /** By pid and address. `null` where the stack cannot be followed. */
  private readonly rules = new Map<number, Map<number, Rule | null>>();

  constructor(
    private readonly processes: Processes,
    private readonly files: LocalSymbols,
  ) {}

  /** The process's mappings have changed. */
  forget(pid: number): void {
    this.rules.delete(pid);
  }

  /** Takes the body of a `stack_report`. Gives its pc, and then the return addresses. */
  unwind(report: DataView, sample: Sample): bigint[] {
    const word = (at: number): number =>
      report.getUint32(at + 4, true) * 2 ** 32 + report.getUint32(at, true);
    const registers = { sp: word(8), fp: word(16) };
    const saved = (address: number): number => {
      const at = STACK_AT + address - word(8);
      return at >= STACK_AT && at + 8 <= report.byteLength ? word(at) : 0;
    };
    const addresses = [word(0)];
    // A return address may be the first of the next function.
    let rule = this.ruleAt(word(0), sample);
    while (rule && addresses.length < MAX_FRAMES) {
      const frame = registers[rule.base] + rule.offset;
      const isInRegister = Number.isNaN(rule.returnAt) && addresses.length === 1;
      const caller =
        isInRegister && process.arch === 'arm64' ? word(24) : saved(frame + rule.returnAt);
      if (caller === 0) break;
      if (!Number.isNaN(rule.fpAt)) registers.fp = saved(frame + rule.fpAt);
      registers.sp = frame;
      addresses.push(caller);
      rule = this.ruleAt(caller - 1, sample);
    }
    return addresses.map(BigInt);
  }

  private ruleAt(address: number, { pid, time }: Sample): Rule | null {
    let known = this.rules.get(pid);
    if (!known) this.rules.set(pid, (known = new Map<number, Rule | null>()));
    let rule = known.get(address);
    if (rule !== undefined) return rule;
    const file = this.processes.mappingAt(pid, BigInt(address), time);
    const toAddress = file && this.files.layoutOf(file);
    rule = null;
    if (file && toAddress) {
      const table = this.tables.get(file.path) ?? new UnwindTable(file.path);
      this.tables.set(file.path, table);
      rule = table.ruleAt(toAddress(address - Number(file.start) + file.offset));
    }
    known.set(address, rule);
    return rule;
  }
}

class UnwindTable {
  private readonly functions: { from: number; to: number; rows: string }[];

  constructor(path: string) {
    const readelf = findProgram('readelf');
    const text = readelf ? outputOf(readelf, ['--debug-dump=frames-interp', '-wN', path]) : '';
    const entries = text.matchAll(/ FDE cie=\w+ pc=(\w+)\.\.(\w+)\n((?:.+\n)*)/g);
    this.functions = Array.from(entries, ([, from, to, rows]) => ({
      from: parseInt(from, 16),
      to: parseInt(to, 16),
      rows,
    }));
  }

  /** A row reads `0000000000401a04 rsp+16 c-16 c-8`, under the heading `LOC CFA rbp ra`. */
  ruleAt(address: number): Rule | null {
    const entry = this.functions.find(({ from, to }) => from <= address && address < to);
    if (!entry) return null;
    if (entry.rows === '') return AT_ENTRY;
    const [heading, ...rows] = entry.rows
      .trim()
      .split('\n')
      .map((row) => row.replace(/ \(\w+\)/g, '').split(/ +/));
    const row = rows.findLast(([from]) => parseInt(from, 16) <= address) ?? [];
    const [, register, offset] = /^(\w+)([+-]\d+)$/.exec(row[1] ?? '') ?? [];
    const savedAt = (...names: string[]): number =>
      Number(
        /^c([+-]\d+)$/.exec(row[heading.findIndex((name) => names.includes(name))] ?? '')?.[1],
      );
    const base = BASES[register];
    if (!base) return null;
    return { base, offset: Number(offset), fpAt: savedAt('rbp', 'x29'), returnAt: savedAt('ra') };
  }
}
