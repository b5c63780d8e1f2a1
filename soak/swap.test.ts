/** Repeats for `record --lock`, and the preload libraries under UBSan. */
import { beforeAll, expect, test } from 'vitest';
import { OWN_LOCK, SWAPPABLE } from '../extension/record/swap';
import { pinnedTo } from '../native-tracer/test/harness';
import { workbench } from '../test/record/support';
import { scratchFolder } from '../test/support/cli';

const { compile, record } = workbench(scratchFolder());
let program;
beforeAll(async () => void (program = await compile('swapped.c')));

async function expectRightResult(lock, { cpus, env }) {
  const flags = ['--lock', lock, '--sockets', '2', '--set', 'sliceUs=20', '--timeout', '150'];
  const result = await record([...pinnedTo(cpus), program, 'mixed'], { flags, env });
  expect(result).toMatchObject({ status: 0, stdout: '1350 450 300 300, 0 wrong\n', stderr: '' });
}

test.for(SWAPPABLE)('a program under $name is right on one CPU and on two', async ({ name }) => {
  for (let run = 0; run < 6; run++) await expectRightResult(name, { cpus: 1 + (run % 2) });
});

test.for([OWN_LOCK, 'mcs', 'shfl-rw', 'tc-block', 'uscl'])('UBSan finds nothing under %s', (lock) =>
  expectRightResult(lock, { env: { CC: 'gcc -fsanitize=undefined -fno-sanitize-recover=all' } }),
);
