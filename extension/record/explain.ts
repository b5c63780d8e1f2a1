/** Says why a recording saw no locks, or not all of them. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import type { Note } from '../../core/trace/tables';
import { plural } from '../../core/units';
import type { Summary } from './recorder';

const EBPF =
  'Its waits can be seen from the kernel, through eBPF: use "lockscope record --ebpf" or "lockscope attach --pid".';
const SET_ID_BITS = 0o6000;
const PT_INTERP = 3;
const BLOCK = 1 << 20;
const SEARCHED_BYTES = 256 * BLOCK;
const GO_MARK = '\xff Go buildinf:';
const RUST_MARK = 'RUST_BACKTRACE';

export function explainRecording(program: string, summary: Summary, ebpf = false): Note[] {
  const notes: Note[] = [];
  const name = basename(program);
  const traits = traitsOf(program, summary.locks === 0);
  const warn = (label: string, text: string): number =>
    notes.push({ level: 'warning', label, text });
  if (traits.go) {
    warn(
      'Go program',
      `${name} is a Go program, and Go's locks belong to its own scheduler. Use Go's mutex profile: runtime.SetMutexProfileFraction with pprof, or "go test -mutexprofile".`,
    );
  } else if (summary.locks === 0 || traits.isStatic) {
    const why = whyNoLocks(name, traits);
    if (ebpf) notes.push({ level: 'info', label: 'kernel only', text: why });
    else warn('no locks seen', `${why} ${EBPF}`);
  }
  if (summary.foreignProcesses > 0) {
    const processes = plural(summary.foreignProcesses, 'process', 'processes');
    warn(
      'other PID namespace',
      `${processes} ran in another PID namespace, unrecorded. Run Lockscope inside the container.`,
    );
  }
  return notes;
}

interface Traits {
  isStatic?: boolean;
  setId?: boolean;
  go?: boolean;
  rust?: boolean;
}

function whyNoLocks(name: string, { isStatic, setId, rust }: Traits): string {
  if (isStatic) return `${name} is statically linked, so no preloaded library can see its locks.`;
  if (setId)
    return `${name} is setuid or setgid, so the dynamic linker preloads no library into it.`;
  if (rust)
    return `${name} is a Rust program. Rust's Mutex and RwLock use futexes directly, not pthread locks.`;
  return `${name} took no pthread locks. It may have locks of its own, or have left its work to a static or setuid program.`;
}

/** The search for a language's marks reads much of the file, so it is done only when `search`. */
function traitsOf(program: string, search: boolean): Traits {
  let descriptor: number;
  try {
    descriptor = openSync(program, 'r');
  } catch {
    // A program may be executable without being readable.
    return {};
  }
  try {
    const read = (offset: number, length: number): Buffer => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, length, offset));
    };
    const { size, mode } = fstatSync(descriptor);
    const start = read(0, 8192);
    if (start.toString('latin1', 0, 4) !== '\x7fELF') return {};
    const traits: Traits = {
      // The dynamic linker itself, run as a program, has no interpreter either.
      isStatic: lacksInterpreter(start) && !/^ld[-.]/.test(basename(program)),
      setId: (mode & SET_ID_BITS) !== 0,
      // The note with Go's build id follows the program headers.
      go: start.includes('\x04\0\0\0Go\0\0', 0, 'latin1'),
    };
    for (let at = 0; search && at < Math.min(size, SEARCHED_BYTES); at += BLOCK) {
      const block = read(at, BLOCK + 64);
      traits.go ||= block.includes(GO_MARK, 0, 'latin1');
      traits.rust ||= block.includes(RUST_MARK);
    }
    return traits;
  } finally {
    closeSync(descriptor);
  }
}

/** For 64-bit little-endian files, which is what Lockscope records. */
function lacksInterpreter(elf: Buffer): boolean {
  if (elf.length < 64 || elf[4] !== 2 || elf[5] !== 1) return false;
  const first = Number(elf.readBigUInt64LE(32));
  const headers = Array.from(
    { length: elf.readUInt16LE(56) },
    (_, i) => first + i * elf.readUInt16LE(54),
  );
  return headers.every((at) => at + 4 <= elf.length && elf.readUInt32LE(at) !== PT_INTERP);
}
