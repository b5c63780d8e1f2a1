/** "Run it on my machine": every lesson, recorded with other settings, finds all of its moments. */
import { expect, test } from 'vitest';
import { course } from '../extension/host/lesson-file';
import { lockscope, ROOT, scratchFolder } from '../test/support/cli';
import { needTools } from '../test/support/tools';

const folder = scratchFolder();
const OTHER = ['--threads', '8', '--sockets', '3', '--set', 'batchLimit=5'];

test.for([...course(ROOT).keys()])('%s', async (name, context) => {
  needTools(context, 'cc');
  const options = [...OTHER, '--attempts', '60', '-o', folder];
  const { status, stderr } = await lockscope(['lessons', 'record', name, ...options]);
  expect(status, stderr).toBe(0);
});
