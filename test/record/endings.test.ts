import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { Flag, Kind } from '../../core/trace/schema';
import { userFrame } from '../../core/trace/tables';
import { durationOf } from '../../core/trace/trace';
import { recordProgram } from '../../extension/record/recording';
import { CLI, execute, reportOf, ROOT, scratchFolder } from '../support/cli';
import { need } from '../support/tools';
import { checked, eventsIn, labels, sections, workbench } from './support';

const folder = scratchFolder();
const { compile, record, startRecording, newTrace } = workbench(folder);
let program;
beforeAll(async () => void (program = await compile('endings.c')));

async function expectDeadlock(file) {
  const { findings } = await reportOf(file);
  expect(findings.map(({ kind }) => kind)).toContain('deadlock');
}

async function expectWholeHang(file) {
  const trace = checked(file);
  expect(sections(trace)).toEqual({ counted: 1000, left: 1, right: 1 });
  expect(trace.meta.truncated).toBe(false);
  await expectDeadlock(file);
}

describe('every event until the end is kept', () => {
  test.for(['SIGSEGV', 'SIGKILL'])('after %s', async (name) => {
    const signal = constants.signals[name];
    const { trace, status } = await record([program, 'die', String(signal)], { cwd: folder });
    expect([status, sections(trace)]).toEqual([128 + signal, { counted: 1001 }]);
  });

  test('after a timeout, which also ends a grandchild that ignores SIGTERM', async () => {
    const command = ['sh', '-c', `${program} hang stubbornly; true`];
    const { file, status, stdout } = await record(command, { flags: ['--timeout', '2'] });
    expect(status).toBe(124);
    await expectWholeHang(file);
    await expect.poll(() => isRunning(parseInt(stdout))).toBe(false);
  });

  test.for([
    ['Ctrl-C in a terminal', (pid) => process.kill(-pid, 'SIGINT'), 130],
    ['SIGINT to the command alone', (pid) => process.kill(pid, 'SIGINT'), 130],
    ['SIGTERM to the command', (pid) => process.kill(pid, 'SIGTERM'), 143],
  ])('after %s', async ([, send, status]) => {
    const { file, pid, exited } = await startRecording([program, 'hang']);
    send(pid);
    expect(await exited).toBe(status);
    await expectWholeHang(file);
  });
});

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

describe("the editor's buttons", () => {
  function recordUntilHang(output, button) {
    const controller = new AbortController();
    const host = {
      root: ROOT,
      cacheDir: join(folder, 'cache'),
      onOutput: () => controller.abort(),
    };
    return recordProgram(
      { output, command: [program, 'hang'] },
      { ...host, [button]: controller.signal },
    );
  }

  test('Stop keeps the trace', async () => {
    const { output, exitStatus } = await recordUntilHang(newTrace(), 'stop');
    expect(exitStatus).toBe(143);
    await expectWholeHang(output);
  });

  test('Cancel leaves an existing file alone, and nothing beside it', async () => {
    const place = join(folder, 'cancelled');
    mkdirSync(place);
    writeFileSync(join(place, 'old'), 'precious');
    await expect(recordUntilHang(join(place, 'old'), 'cancel')).rejects.toMatchObject({
      name: 'AbortError',
    });
    expect(readdirSync(place)).toEqual(['old']);
    expect(readFileSync(join(place, 'old'), 'utf8')).toBe('precious');
  });
});

describe('the program runs on when the trace can take no more', () => {
  function expectCleanCut({ trace, stdout, status }) {
    expect([status, stdout]).toEqual([0, 'ran to the end\n']);
    expect(trace.meta.truncated).toBe(true);
    expect(labels(trace)).toEqual(['recording ended early']);
    expect(sections(trace).counted).toBeGreaterThan(1000);
    expect(sections(trace).counted).toBeLessThan(500_000);
    expect(userFrame(trace.sites[trace.locks[0].site]).function).toBe('take');
  }

  test('at --max-size', async () => {
    const result = await record([program, 'flood'], { flags: ['--max-size', '2M'] });
    expectCleanCut(result);
    expect(result.stderr).toContain('size limit');
    expect(statSync(result.file).size).toBeLessThanOrEqual(2 << 20);
  });

  test('on a full disk', async (context) => {
    const [disk, file] = [join(folder, 'disk'), newTrace()];
    mkdirSync(disk);
    const inNamespace = (script, ...args) =>
      execute('unshare', [
        '-rm',
        'sh',
        '-ec',
        `mount -t tmpfs -o size=2m none "$0"; ${script}`,
        disk,
        ...args,
      ]);
    need(context, (await inNamespace('true')).status === 0, 'a private tmpfs cannot be mounted');
    const script = '"$1" "$2" record -o "$0/t" -- "$3" flood; cp "$0/t" "$4"';
    const result = await inNamespace(script, process.execPath, CLI, program, file);
    expectCleanCut({ ...result, trace: checked(file, result.stderr) });
    expect(result.stderr).toContain('no space left');
  });
});

describe('a full ring', () => {
  test('stalls the thread, and loses nothing', async () => {
    const { trace } = await record([program, 'outrun', 'briefly'], {
      flags: ['--max-stall', '60000'],
    });
    expect([sections(trace), trace.meta.lostEvents]).toEqual([{ counted: 100_000 }, 0]);
    expect(eventsIn(trace, Kind.Stall).length).toBeGreaterThan(0);
    expect(eventsIn(trace, Kind.StallEnd)).toHaveLength(eventsIn(trace, Kind.Stall).length);
  });

  test('drops events after --max-stall, and counts each', async () => {
    const { trace, stderr } = await record([program, 'outrun'], { flags: ['--max-stall', '10'] });
    const kept = eventsIn(trace, Kind.Acquire).length + eventsIn(trace, Kind.Release).length;
    expect(trace.meta.lostEvents).toBeGreaterThan(0);
    expect(kept + trace.meta.lostEvents).toBe(200_000);
    expect(labels(trace)).toContain('lost events');
    expect(stderr).toContain('lost');
  });
});

describe('long runs', () => {
  test('--contended-only keeps the waiter, its holder and a deadlock', async () => {
    const { trace, file } = await record([program, 'contend-once'], {
      flags: ['--contended-only'],
    });
    expect(trace.meta.coverage).toBe('contended');
    expect(sections(trace)).toEqual({ counted: 2, left: 1, right: 1 });
    const flags = eventsIn(trace, Kind.Acquire, 'counted').map((event) => trace.flags.get(event));
    expect(flags).toEqual([0, Flag.Contended]);
    await expectDeadlock(file);
  });

  test('--flight-recorder keeps the last seconds, and a deadlock from before', async () => {
    const { trace, file } = await record([program, 'phases'], {
      flags: ['--flight-recorder', '1'],
    });
    expect(trace.meta.coverage).toBe('tail');
    expect(sections(trace)).toEqual({ counted: 7, left: 1, right: 1 });
    expect(durationOf(trace)).toBeLessThanOrEqual(1e9);
    expect(statSync(file).size).toBeLessThan(50_000);
    await expectDeadlock(file);
  });
});
