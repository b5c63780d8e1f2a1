// The untraced locks beside Concurrency Kit's and glibc's, and the cost of a stack switch.
// Usage: npm run bench -- locks [ROUNDS]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { show } from './figures/show.mjs';

const OURS = ['shfl-spin', 'shfl-block', 'shfl-rw', 'tc-spin', 'tc-block', 'tc-rw'];
const SHARED_WITH_CK = ['mcs', 'ticket'];
const PAPER_SWITCH_NS = 47;
const rounds = process.argv[2] ?? '300';

const root = join(import.meta.dirname, '..');
const folder = mkdtempSync(join(tmpdir(), 'lockscope-bench-'));
const run = (program, ...args) => execFileSync(program, args, { cwd: root, encoding: 'utf8' });

function compile(name) {
  const flags = ['-O2', '-D_GNU_SOURCE', '-pthread', '-Inative-tracer/include'];
  const program = join(folder, name);
  run('cc', ...flags, `bench/locks/${name}.c`, join(folder, 'liblockscope.a'), '-o', program);
  return (...args) => {
    const lines = run(program, ...args)
      .trim()
      .split('\n');
    return Object.fromEntries(
      lines.map((line) => [line.split(' ')[0], Number(line.split(' ')[1])]),
    );
  };
}

const nanoseconds = (ns) => `${ns.toFixed(1)} ns`;

function besideCk(how, ns) {
  for (const lock of SHARED_WITH_CK) {
    const [ours, theirs] = [ns[lock], ns[`ck-${lock}`]];
    if (!ours || !theirs) {
      show(`${lock}, ${how}`, 'too busy');
      continue;
    }
    show(`${lock}, ${how}, Concurrency Kit`, nanoseconds(theirs));
    show(
      `${lock}, ${how}`,
      nanoseconds(ours),
      `at most ${nanoseconds(1.15 * theirs)}`,
      ours <= 1.15 * theirs,
    );
  }
}

try {
  run('make', '-s', '-C', 'native-tracer', `BUILD=${folder}`);
  const [pairs, switches] = ['pairs', 'switches'].map(compile);
  const rivals = SHARED_WITH_CK.flatMap((lock) => [lock, `ck-${lock}`]);
  console.log(`${rounds} rounds on ${cpus().length} CPUs (${cpus()[0].model}).\n`);

  const alone = pairs('alone', rounds, 'glibc', ...rivals, ...OURS);
  besideCk('uncontended', alone);
  if (availableParallelism() > 1) besideCk('two threads', pairs('contended', rounds, ...rivals));
  console.log();

  show('pthread, uncontended', nanoseconds(alone.glibc));
  for (const lock of OURS)
    show(
      `${lock}, uncontended`,
      nanoseconds(alone[lock]),
      "at most pthread's",
      alone[lock] <= alone.glibc,
    );
  console.log();

  const { plain, moved } = switches(rounds);
  const bySystemCall =
    process.arch === 'x64' && !readFileSync('/proc/cpuinfo', 'utf8').includes('fsgsbase');
  show('stack switch, in the TCLocks paper', nanoseconds(PAPER_SWITCH_NS));
  show('stack switch', nanoseconds(plain));
  show(`with the thread pointer${bySystemCall ? ', by arch_prctl' : ''}`, nanoseconds(moved));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
