/** The last picture: however a recording ends, from `attach`, and in the report and the debugger. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { blockedCall } from '../../extension/picture/calls';
import { Family, idsIn, systemCallOf, threadStatus } from '../../extension/picture/proc';
import { CLI, lockscope, reportOf, scratchFolder, succeed } from '../support/cli';
import { Debugger } from '../support/dap';
import { needEbpf } from '../support/perf';
import { need } from '../support/tools';
import { NOBODY } from '../support/unprivileged';
import { answerIn, line, stuckPrograms, UNTIL_STUCK } from './programs';

const programs = stuckPrograms(scratchFolder());
const { commandOf, record, newTrace } = programs;
const inDeadlocks = (comment) => line('deadlocks.c', `/* ${comment} */`);
const eventually = (read) => expect.poll(read, { timeout: 120_000, interval: 50 });

/** How many threads of a process sleep on a futex. */
function sleepersIn(pid) {
  const calls = idsIn(`${pid}/task`).flatMap((tid) => systemCallOf(pid, tid) ?? []);
  return calls.filter((call) => blockedCall(call).futex).length;
}

let embrace;
const recordEmbrace = async (context) => {
  const command = await commandOf(context, 'deadlocks.c embrace');
  return (embrace ??= record(command, UNTIL_STUCK));
};

test('blocked[] says what each thread waits on, what it holds, and who could free it', async (context) => {
  const { file, stderr } = await recordEmbrace(context);
  expect(stderr).toMatch(/ended\. Deadlock: .* over (accounts|ledger) and/);
  const { blocked, running } = await reportOf(file);
  const [debit, audit, main] = ['debit', 'audit', 'join'].map((name) =>
    blocked.find(({ location }) => location.function === name),
  );
  expect([blocked.length, running.length]).toEqual([3, 0]);
  expect(debit).toMatchObject({
    stuck: 'deadlock',
    waitsOn: { kind: 'mutex', name: 'ledger' },
    location: { line: inDeadlocks('wants ledger') },
    holds: [{ name: 'accounts', takenAt: { line: inDeadlocks('takes accounts') } }],
    freedBy: { tids: [audit.tid] },
  });
  expect(debit.sinceNs).toBeGreaterThan(debit.holds[0].sinceNs);
  expect(main).toMatchObject({ stuck: 'behind', freedBy: { tids: [debit.tid] } });
  expect(main.stack.map((frame) => frame.function)).toContain('embrace');

  const { status, stdout } = await lockscope(['report', file, '--fail-on', 'any']);
  expect(status).not.toBe(0);
  expect(stdout).toMatch(/^Deadlock: .* wait for each other/);
  expect(stdout).toMatch(/^BLOCKED: 3 of 3 threads[^]*holds accounts, taken in debit/m);
});

test("the debugger's last stop is the picture", async (context) => {
  const { file } = await recordEmbrace(context);
  const client = new Debugger();
  context.onTestFinished(() => client.close());
  await client.open({ trace: file });
  const stop = await client.go('continue');
  expect(stop.description).toMatch(/^Deadlock: /);
  const [top] = await client.frames();
  expect([inDeadlocks('wants ledger'), inDeadlocks('wants accounts')]).toContain(top.line);
  expect(JSON.stringify(await client.variables())).toMatch(/its holder/);
});

test("a signal handler's frames are marked, and those that it interrupted are not", async (context) => {
  const { file, blocked } = await record(
    await commandOf(context, 'deadlocks.c handler'),
    UNTIL_STUCK,
  );
  const own = blocked[0].stack.filter((frame) => frame.file.endsWith('deadlocks.c'));
  expect(own.slice(0, 4).map((frame) => [frame.function, !!frame.signalHandler])).toEqual([
    ['log_line', true],
    ['on_signal', true],
    ['log_line', false],
    ['handler', false],
  ]);
  expect(await succeed(['report', file])).toMatch(/at on_signal .* \[signal handler\]/);
});

test("Ctrl-C, which ends the program too, leaves a picture and the hang's pattern", async (context) => {
  const file = newTrace();
  const command = await commandOf(context, 'hangs.c early-signal');
  const child = spawn(process.execPath, [CLI, 'record', '-o', file, '--', ...command], {
    detached: true,
    stdio: 'ignore',
  });
  const exited = once(child, 'exit');
  const isProgram = (pid) => threadStatus(pid, pid)?.name === 'hangs';
  await eventually(() => new Family(child.pid).members().filter(isProgram).map(sleepersIn)).toEqual(
    [2],
  );
  // The picture is the last one from before the signal.
  await new Promise((resolve) => setTimeout(resolve, 3000));
  process.kill(-child.pid, 'SIGINT');
  await exited;
  const { picture, verdicts } = answerIn(file);
  expect([picture.reason, verdicts.map(({ pattern }) => pattern)]).toEqual([
    'interrupt',
    ['lost-wakeup'],
  ]);
});

test('--stop-on-hang ends a run whose history is too long to be read meanwhile', async (context) => {
  const command = await commandOf(context, 'deadlocks.c embrace-after-much-work');
  const { file, picture, stderr } = await record(command, UNTIL_STUCK);
  expect([statSync(file).size > 4 << 20, picture.reason]).toEqual([true, 'hang']);
  expect(stderr).toMatch(/ended\. Deadlock: .* over (accounts|ledger) and/);
});

test('a thread that runs at the timeout has its call stack too', async (context) => {
  const { running, verdicts } = await record(await commandOf(context, 'hangs.c busy'), [
    '--timeout',
    '3',
  ]);
  expect([running.map(({ location }) => location.function), verdicts]).toEqual([['crunch'], []]);
});

async function startStuck(context, name, sleepers) {
  const scope = readdirSync('/proc/sys/kernel').includes('yama')
    ? Number(readFileSync('/proc/sys/kernel/yama/ptrace_scope', 'utf8'))
    : 0;
  need(context, scope === 0 || process.getuid() === 0, 'Yama lets nobody debug a sibling process');
  const [program, ...args] = await commandOf(context, name);
  const target = spawn(program, args, NOBODY);
  context.onTestFinished(() => void target.kill('SIGKILL'));
  await eventually(() => sleepersIn(target.pid)).toBe(sleepers);
  return { pid: target.pid, asUser: scope === 0 ? programs.lockscope : lockscope };
}

async function attach(run, pid) {
  const file = newTrace();
  const { status, stderr } = await run([
    'attach',
    '--pid',
    String(pid),
    '--timeout',
    '1',
    '-o',
    file,
  ]);
  expect(status, stderr).toBe(0);
  return answerIn(file);
}

test.for(['without', 'with'])(
  'attach, %s eBPF, reads the owners from the mutexes',
  async (mode, context) => {
    if (mode === 'with') needEbpf(context);
    const { pid, asUser } = await startStuck(context, 'deadlocks.c embrace', 3);
    const { trace, verdicts, blocked } = await attach(mode === 'with' ? lockscope : asUser, pid);
    const edges = verdicts[0].cycle.map(({ holds, wants, wantedAt }) => [
      holds.name,
      wants.name,
      wantedAt.line,
    ]);
    expect(edges.sort()).toEqual([
      ['accounts', 'ledger', inDeadlocks('wants ledger')],
      ['ledger', 'accounts', inDeadlocks('wants accounts')],
    ]);
    expect(trace.threads.map(({ tid }) => tid).sort()).toEqual(idsIn(`${pid}/task`).sort());
    expect(blocked).toHaveLength(3);
    for (const { waitedNs } of blocked)
      expect(waitedNs).toBeLessThanOrEqual(trace.time.get(trace.length - 1));
    expect(sleepersIn(pid)).toBe(3);
  },
);

test('attach finds a timed waiter whose call a stop has restarted', async (context) => {
  const { pid, asUser } = await startStuck(context, 'deadlocks.c timed', 1);
  const states = () =>
    idsIn(`${pid}/task`)
      .map((tid) => threadStatus(pid, tid).state)
      .join('');
  process.kill(pid, 'SIGSTOP');
  await eventually(states).toBe('TT');
  process.kill(pid, 'SIGCONT');
  await eventually(states).toBe('SS');
  const { verdicts, blocked } = await attach(asUser, pid);
  expect(verdicts).toEqual([]);
  expect(blocked.find(({ waitsOn }) => waitsOn)).toMatchObject({
    waitsOn: { name: 'accounts' },
    timed: true,
    location: { line: inDeadlocks('waits a minute') },
    freedBy: { tids: [pid] },
  });
});

test('attach reads a program that has been rebuilt since it began', async (context) => {
  const { pid, asUser } = await startStuck(context, 'deadlocks.c embrace', 3);
  const [program] = await commandOf(context, 'deadlocks.c embrace');
  copyFileSync(program, `${program}.new`);
  renameSync(`${program}.new`, program);
  expect((await attach(asUser, pid)).verdicts[0].message).toMatch(/waits for ledger in debit/);
});

test('attach names a condition variable without the offset of the word inside it', async (context) => {
  const { pid, asUser } = await startStuck(context, 'hangs.c early-signal', 2);
  const { verdicts } = await attach(asUser, pid);
  expect(verdicts[0].title).toMatch(/^Hang: nothing can wake .* waits on ready in wait_blindly/);
});
