// Checks every C file: its format, no warning under gcc or clang, and clang-tidy.
// Arguments keep it to the files whose paths contain one of them.
import { execFile, execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { root } from './setup.mjs';

const WARNINGS = ['-Wall', '-Wextra', '-Werror'];
const COMMON = ['-D_GNU_SOURCE', '-O2', '-pthread', '-Inative-tracer/include'];
const [BPF, GNU] = process.arch === 'arm64' ? ['arm64', 'aarch64'] : ['x86', 'x86_64'];
const BPF_ARCHITECTURE = [
  `-D__TARGET_ARCH_${BPF}`,
  `-D__${GNU}__`,
  `-idirafter/usr/include/${GNU}-linux-gnu`,
];

const wanted = process.argv.length > 2 ? process.argv.slice(2) : [''];
const listed = execFileSync(
  'git',
  ['ls-files', '-z', '-co', '--exclude-standard', '*.c', '*.cc', '*.cpp', '*.h'],
  { cwd: root, encoding: 'utf8' },
);
const files = listed
  .split('\0')
  .filter((file) => file && wanted.some((part) => file.includes(part)));

function checksOf(file) {
  if (file.endsWith('.h')) return [];
  if (file.endsWith('.bpf.c')) {
    const flags = ['-O2', '-g', '-target', 'bpf', ...BPF_ARCHITECTURE, '-Wno-unused-parameter'];
    return [
      ['clang', ...WARNINGS, ...flags, '-c', file, '-o', '/dev/null'],
      ['clang-tidy', '--quiet', file, '--', ...flags],
    ];
  }
  const compilers = file.endsWith('.c') ? ['gcc', 'clang'] : ['g++', 'clang++'];
  const flags = [...COMMON, ...(file.endsWith('.c') ? [] : ['-std=c++17'])];
  if (file.includes('/omp-')) flags.push('-Wno-unknown-pragmas');
  // Locks and samples are built with tracing and without.
  const variants = /^(native-tracer\/locks|samples)\//.test(file)
    ? [['-DLS_TRACE'], []]
    : /^native-tracer\/(simulator|explorer)\//.test(file)
      ? [['-DLS_SIMULATOR', '-DLS_SIMULATOR_ITSELF']]
      : [['-DLS_TRACE', ...(file.startsWith('native-tracer/swap/') ? ['-DLS_SWAP'] : [])]];
  // The stand-ins are built to observe and to swap.
  if (file.startsWith('native-tracer/preload/')) variants.push(['-DLS_TRACE', '-DLS_SWAP']);
  return [
    ...compilers.flatMap((compiler) =>
      variants.map((variant) => [
        compiler,
        ...WARNINGS,
        ...flags,
        ...variant,
        // Only gcc finds more to warn of while it optimises.
        ...(compiler.startsWith('g') ? ['-S', '-o', '/dev/null'] : ['-fsyntax-only']),
        file,
      ]),
    ),
    ['clang-tidy', '--quiet', file, '--', ...flags, ...variants[0]],
  ];
}

const checks = [['clang-format', '--dry-run', '--Werror', ...files], ...files.flatMap(checksOf)];
const total = checks.length;
let failed = 0;

async function work() {
  for (let check; (check = checks.shift());) {
    const [program, ...args] = check;
    const complaint = await new Promise((resolve) =>
      execFile(program, args, { cwd: root }, (error, stdout) =>
        resolve(error && stdout + error.message),
      ),
    );
    if (!complaint) continue;
    failed++;
    console.error(complaint);
  }
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
console.log(`C: ${total - failed} of ${total} checks on ${files.length} files are clean.`);
process.exitCode = failed > 0 ? 1 : 0;
