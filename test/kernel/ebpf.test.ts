/** The collector, really loaded, on processes that these tests start. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { chunksOf, encodeChunk, encodeHeader } from '../../core/import/locktrace/chunks';
import { sourceOf } from '../../core/trace/source';
import { Family } from '../../extension/picture/proc';
import { processOf } from '../../extension/record/ebpf/processes';
import {
  CLI,
  eventsOf,
  execute,
  lockscope,
  reportOf,
  ROOT,
  scratchFolder,
  succeed,
} from '../support/cli';
import { compiled, needEbpf, needTracepoints, openTeller } from '../support/perf';
import { lineWith } from '../support/source-lines';
import { needTools } from '../support/tools';
import { expectToSurvive, SEEDED } from '../support/traces';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const NOBODY = { uid: 65534, gid: 65534 };
const lockNamed = ({ locks }, name) => locks.find((lock) => lock.name === name);
const labelsOf = ({ notes }) => notes.map(({ label }) => label);
let teller;

beforeEach((context) => {
  needEbpf(context);
  teller ??= compiled(folder, 'teller', '-O2', '-static');
});

test('attach finds the lock, the waiters and the line in a static program, and leaves it running', async () => {
  const target = await openTeller(teller, ['stuck']);
  // A bystander, of which nothing may be recorded.
  await openTeller(teller);
  await succeed([
    'attach',
    '--pid',
    `${target.pid}`,
    '--timeout',
    '1',
    '-o',
    at('attach.locktrace'),
  ]);
  expect(await target.close()).toBe('open\nclosed\n');

  const report = await reportOf(at('attach.locktrace'));
  const vault = lockNamed(report, 'vault');
  expect(vault).toMatchObject({ kind: 'futex', waitsOnly: true, acquisitions: 0 });
  expect(vault.threads.map(({ name }) => name.replace(/ \d\d+$/, '')).sort()).toEqual([
    'tel"ler\\3',
    'teller 1',
    'teller 2',
  ]);
  expect(vault.sites[0].line).toBe(lineWith(join(ROOT, 'test/programs/teller.c'), '_lock(&vault)'));
  expect(lockNamed(report, 'jammed').waitNs).toBeGreaterThan(0.9 * report.durationNs);
  expect(labelsOf(report)).toEqual(
    expect.arrayContaining(['eBPF', 'earlier waits', 'futex waits']),
  );
  expect(report).toMatchObject({ truncated: false, scheduling: 'measured' });

  const events = await eventsOf(at('attach.locktrace'));
  expect(new Set(events.map(({ pid }) => pid))).toEqual(new Set([target.pid]));
  const wake = events.find(({ ev, lock }) => ev === 'wake' && lock === 'vault');
  expect(vault.threads.map(({ tid }) => tid)).toContain(wake.by);
  expect(await succeed(['check', at('attach.locktrace')])).toMatch(/^ok/);
});

test('attach ends with its process, inside a PID namespace too', async (context) => {
  needTools(context, 'unshare');
  // The teller closes a second after the collector has mapped its ring.
  const later = 'until grep -qs bpf-map /proc/[0-9]*/maps; do sleep 0.1; done; sleep 1';
  const line = `(${later}) | "$0" > /dev/null & "$@" --pid $!`;
  const command = [process.execPath, CLI, 'attach', '-o', at('inner.locktrace')];
  const { status, stderr } = await execute('unshare', [
    '-pf',
    '--mount-proc',
    'sh',
    '-c',
    line,
    teller,
    ...command,
  ]);
  expect([status, stderr]).toEqual([0, '']);
  const { threads } = lockNamed(await reportOf(at('inner.locktrace')), 'vault');
  expect(threads.length).toBe(3);
  expect(Math.max(...threads.map(({ tid }) => tid))).toBeLessThan(10_000);
});

test('record --ebpf tells no wait twice, and says who took the CPU', async () => {
  const bank = compiled(folder, 'bank');
  const spin = "timeout 0.3 sh -c 'while :; do :; done'";
  const command = ['taskset', '-c', '0', 'sh', '-c', `${spin} & ${spin} & ${bank}; wait; exit 3`];
  const { status } = await lockscope([
    'record',
    '--ebpf',
    '-o',
    at('bank.locktrace'),
    '--',
    ...command,
  ]);
  expect(status).toBe(3);
  const report = await reportOf(at('bank.locktrace'));
  expect(report.locks.filter(({ name }) => name === 'ledger')).toMatchObject([
    { kind: 'mutex', acquisitions: 20 },
  ]);
  const events = await eventsOf(at('bank.locktrace'));
  const tids = new Set(events.map(({ tid }) => tid));
  expect(events.some(({ ev, next }) => ev === 'preempt' && tids.has(next))).toBe(true);
  const auditor = events.filter(
    ({ thread, ev }) => thread === 'auditor' && /^(off-cpu|preempt|resume)/.test(ev),
  );
  expect(auditor.map(({ ev }) => (ev === 'resume' ? 'i' : 'o')).join('')).toMatch(/^o?(io)+i?$/);
  expect(await succeed(['check', at('bank.locktrace')])).toMatch(/^ok/);
});

test("record --ebpf sees the kernel's locks in a static child, with the kernel's stacks", async () => {
  const storm = compiled(folder, 'mmap-storm', '-static');
  const { status, stderr } = await lockscope([
    'record',
    '--ebpf',
    '-o',
    at('storm.locktrace'),
    '--',
    'sh',
    '-c',
    `${storm} 1500; true`,
  ]);
  expect([status, stderr]).toEqual([0, '']);
  const { locks } = await reportOf(at('storm.locktrace'));
  const rwsem = locks.find(({ kind }) => kind === 'kernel rwsem');
  expect(rwsem.contended).toBeGreaterThan(0);
  expect(rwsem.sites.map((site) => site.function).join()).toMatch(/mmap|munmap/);
});

test('what the kernel drops is counted and shown', async () => {
  const flood =
    'import os, sys; print(flush=True); input(); [os.sched_yield() for _ in range(200_000)]; print(flush=True); input()';
  const child = spawn(process.execPath, [
    CLI,
    'record',
    '--ebpf',
    '-o',
    at('drops.locktrace'),
    '--',
    'python3',
    '-c',
    flood,
  ]);
  onTestFinished(() => child.kill());
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  await once(child.stdout, 'data');
  const collector = new Family(child.pid)
    .members()
    .find((pid) => processOf(pid)?.name.startsWith('lockscope-coll'));
  process.kill(collector, 'SIGSTOP');
  child.stdin.write('\n');
  await once(child.stdout, 'data');
  process.kill(collector, 'SIGCONT');
  child.stdin.end('\n');
  await once(child, 'close');
  const report = await reportOf(at('drops.locktrace'));
  expect(report.lostEvents).toBeGreaterThan(100_000);
  expect(labelsOf(report)).toContain('events lost');
  expect(stderr).toMatch(/The kernel dropped [\d,]+ events/);
});

test('without privilege it gives the command that works, and then only for own processes', async (context) => {
  needTools(context, 'setcap');
  chmodSync(folder, 0o777);
  for (const part of ['dist', 'native-tracer', 'package.json'])
    cpSync(join(ROOT, part), at(`install/${part}`), { recursive: true });
  const asNobody = (...args) =>
    execute(process.execPath, [at('install/dist/cli.js'), ...args], {
      ...NOBODY,
      cwd: folder,
      env: { LOCKSCOPE_CACHE: at("nobody's cache") },
    });
  const [own, foreign] = [await openTeller(teller, [], NOBODY), await openTeller(teller)];
  const attach = ({ pid }) =>
    asNobody('attach', '--pid', `${pid}`, '--timeout', '1', '-o', 'nobody.locktrace');

  const pictureOnly = await attach(own);
  const line = /: sudo (setcap .*)/.exec(pictureOnly.stderr)[1];
  expect([pictureOnly.status, existsSync(at('nobody.locktrace'))]).toEqual([0, true]);
  const { checks } = JSON.parse((await asNobody('doctor', '--json')).stdout);
  expect(checks.find(({ name }) => name === 'eBPF')).toMatchObject({
    works: false,
    command: `sudo ${line}`,
  });
  expect(checks.find(({ name }) => name === 'Recording').works).toBe(true);

  expect((await execute('sh', ['-c', line])).status).toBe(0);
  expect(await attach(own)).toMatchObject({ status: 0, stderr: '' });
  expect(lockNamed(await reportOf(at('nobody.locktrace')), 'vault').contended).toBeGreaterThan(0);
  expect(await attach(foreign)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Permission denied/),
  });
});

test('--sudo runs the collector through sudo, and nothing else', async () => {
  writeFileSync(at('sudo'), `#!/bin/sh\necho "$2" >> "${at('elevated')}"\nshift\nexec "$@"\n`, {
    mode: 0o755,
  });
  const env = { PATH: `${folder}:${process.env.PATH}` };
  await succeed(['record', '--ebpf', '-o', at('sudo.locktrace'), '--', 'true'], { env });
  expect(existsSync(at('elevated'))).toBe(false);
  await succeed(['record', '--ebpf', '--sudo', '-o', at('sudo.locktrace'), '--', 'true'], { env });
  expect(readFileSync(at('elevated'), 'utf8')).toMatch(/^(\/.*\/lockscope-collector\n)+$/);
});

test.for([
  [['attach', '--pid', '4194304'], /No process has the id 4194304/],
  [['attach', '--pid', 'me'], /whole number/],
  [['record', '--sudo'], /need --ebpf/],
  [['record', '--ebpf', '--usdt', '/bin/true'], /has no probe lockscope:event/],
  [['record', '--ebpf', '--flight-recorder', '1'], /no flight recorder/],
])('%j is refused, and the old file stays', async ([args, message]) => {
  writeFileSync(at('old'), 'old');
  const rest = args[0] === 'record' ? ['--', 'true'] : [];
  const { status, stderr } = await lockscope([...args, '-o', at('old'), ...rest]);
  expect([status, readFileSync(at('old'), 'utf8')]).toEqual([2, 'old']);
  expect(stderr).toMatch(message);
});

test('joined events that are cut or damaged never crash the reader', async () => {
  await succeed([
    'record',
    '--ebpf',
    '-o',
    at('small.locktrace'),
    '--',
    'sh',
    '-c',
    `sleep 0.02 | ${teller}`,
  ]);
  const file = readFileSync(at('small.locktrace'));
  const chunks = [...chunksOf(sourceOf(file))];
  expect(chunks.map(({ tag }) => tag).join()).toContain('JOIN,JEVT');
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 45, 49, 57, 127, 255)), {
    maxLength: 4,
  });
  fc.assert(
    fc.property(
      fc.constantFrom('JOIN', 'JEVT'),
      edits,
      fc.option(fc.nat(file.length)),
      (damaged, changes, cut) => {
        const encoded = chunks.map(({ tag, offset, length }) => {
          const payload = Uint8Array.from(file.subarray(offset, offset + length));
          if (tag === damaged)
            for (const [index, value] of changes) payload[index % length] = value;
          return encodeChunk(tag, payload);
        });
        const bytes = Buffer.concat([encodeHeader(), ...encoded]);
        expectToSurvive(cut === null || changes.length > 0 ? bytes : bytes.subarray(0, cut), 20);
      },
    ),
    { ...SEEDED, numRuns: 300 },
  );
});

test("the bpftrace script's lines open as they are", async (context) => {
  needTools(context, 'bpftrace');
  // This also mounts tracefs, which bpftrace does not do.
  needTracepoints(context);
  const target = await openTeller(teller);
  const tracer = spawn('bpftrace', [join(ROOT, 'native-tracer/bpf/lockscope.bt'), `${target.pid}`]);
  onTestFinished(() => tracer.kill());
  let text = '';
  tracer.stdout.on('data', (more) => (text += more));
  await expect.poll(() => text.split('"unblock"').length, { timeout: 120_000 }).toBeGreaterThan(60);
  const closed = once(tracer, 'close');
  await target.close();
  await closed;
  writeFileSync(at('waits.jsonl'), text);
  const report = await reportOf(at('waits.jsonl'));
  expect(report.locks[0]).toMatchObject({ kind: 'futex', waitsOnly: true });
  expect(report.locks[0].threads.map(({ name }) => name)).toContain('tel"ler\\3');
  expect(labelsOf(report)).toContain('waits only');
  expect(await succeed(['report', at('waits.jsonl')])).toMatch(
    /^.*does not show whether that is a lock/,
  );
});
