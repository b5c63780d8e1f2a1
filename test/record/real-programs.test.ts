import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, test } from 'vitest';
import { Kind } from '../../core/trace/schema';
import { userFrame } from '../../core/trace/tables';
import { execute, scratchFolder } from '../support/cli';
import { needTools } from '../support/tools';
import { checked, eventsIn, sections, workbench } from './support';

const folder = scratchFolder();
const { record, startRecording } = workbench(folder);

function expectComplete(trace, atLeast) {
  expect(trace.meta).toMatchObject({ lostEvents: 0, truncated: false });
  expect(eventsIn(trace, Kind.Acquire).length).toBeGreaterThanOrEqual(atLeast);
}

test('sysbench takes its hot lock exactly 200,000 times', async (context) => {
  needTools(context, 'sysbench');
  const command = 'sysbench mutex --threads=4 --mutex-num=1 --mutex-locks=50000 run';
  const { trace, status } = await record(command.split(' '));
  expect([status, Math.max(...Object.values(sections(trace)))]).toEqual([0, 200_000]);
  expectComplete(trace, 200_000);
});

test("db_bench finds every key, and its lines are outside RocksDB's wrappers", async (context) => {
  needTools(context, 'db_bench');
  const options = ['--num=5000', '--threads=4', `--db=${folder}/db`];
  const { trace, stdout } = await record([
    'db_bench',
    '--benchmarks=fillseq,readrandom',
    ...options,
  ]);
  expect(stdout).toContain('(5000 of 5000 found)');
  expectComplete(trace, 1000);
  const wrapped = trace.sites.filter(({ frames }) =>
    frames[0].function.endsWith('port::Mutex::Lock'),
  );
  expect(wrapped.length).toBeGreaterThan(0);
  expect(wrapped.filter((site) => userFrame(site).function.includes('Mutex::'))).toEqual([]);
});

const text = Array.from({ length: 200_000 }, (_, i) => (i * 7919) % 100_003).join('\n');
const input = join(folder, 'input');
writeFileSync(input, text);

const PYTHON = `
import threading
lock, total = threading.Lock(), [0]
def add():
    for _ in range(20000):
        with lock: total[0] += 1
threads = [threading.Thread(target=add) for _ in range(4)]
for thread in threads: thread.start()
for thread in threads: thread.join()
print(total)`;

const NODE = `
const { Worker } = require('worker_threads');
const code = "require('crypto').pbkdf2('a', 'b', 999, 8, 'sha1', (_, key) => console.log(key))";
for (let i = 0; i < 2; i++) new Worker(code, { eval: true });`;

test.for([
  ['pigz', '-p', '4', '-b', '32', '-c', input],
  ['pbzip2', '-p4', '-b1', '-c', input],
  ['python3', '-c', PYTHON],
  ['node', '-e', NODE],
])('%s gives the same output', async ([program, ...args], context) => {
  needTools(context, program);
  const plain = await execute(program, args, { encoding: 'latin1' });
  const { trace, status, stdout } = await record([program, ...args], { encoding: 'latin1' });
  expect([status, plain.stdout.length > 0, stdout === plain.stdout]).toEqual([0, true, true]);
  expectComplete(trace, 20);
});

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

async function dial(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  return socket;
}

test('memcached counts right under load on loopback', async (context) => {
  needTools(context, 'memcached');
  const port = await freePort();
  const server = `memcached -l 127.0.0.1 -p ${port} -U 0 -t 4 -u ${userInfo().username}`;
  const { file, pid, exited } = await startRecording(['sh', '-c', `echo $$; exec ${server}`]);
  const ask = async (request, times) => {
    const socket = await dial(port);
    socket.write(request.repeat(times));
    const replies = [];
    for await (const line of createInterface(socket)) if (replies.push(line) === times) break;
    socket.destroy();
    return replies;
  };
  try {
    await expect
      .poll(() => ask('set n 0 0 1\r\n0\r\n', 1), { timeout: 60_000 })
      .toEqual(['STORED']);
    const replies = await Promise.all(Array.from({ length: 8 }, () => ask('incr n 1\r\n', 2000)));
    expect(new Set(replies.flat()).size).toBe(16_000);
  } finally {
    process.kill(pid, 'SIGINT');
  }
  expect(await exited).toBe(0);
  expectComplete(checked(file), 16_000);
});
