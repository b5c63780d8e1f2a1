/** "Run it on my machine": every lesson, recorded with other settings, finds all of its moments. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { course, readLesson, recordingPaths } from '../extension/host/lesson-file';
import { lockscope, ROOT, scratchFolder, succeed } from '../test/support/cli';
import { needTools } from '../test/support/tools';

const folder = scratchFolder();
const OTHER = ['--threads', '8', '--sockets', '3', '--set', 'batchLimit=5'];

test.for([...course(ROOT).keys()])('%s', async (name, context) => {
  needTools(context, 'cc');
  const options = [...OTHER, '--attempts', '60', '-o', folder];
  const { status, stderr } = await lockscope(['lessons', 'record', name, ...options]);
  expect(status, stderr).toBe(0);
});

const SIMULATED = [...course(ROOT)].filter(([, path]) =>
  Object.values(readLesson(path, ROOT).lesson.recordings).every(({ run }) => run?.machine),
);

test.for(SIMULATED)('%s is recorded again to the byte', async ([name], context) => {
  needTools(context, 'cc');
  const recordings = async (copy) => {
    const path = await succeed([
      'lessons',
      'record',
      name,
      '--attempts',
      '60',
      '-o',
      join(folder, copy),
    ]);
    return recordingPaths(readLesson(path.trim(), ROOT)).map((file) =>
      readFileSync(file, 'base64'),
    );
  };
  expect(await recordings('first')).toEqual(await recordings('second'));
});
