import { mkdirSync, mkdtempSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { builtPrograms } from './built-programs';

test('lists the programs of a folder, newest first, without libraries and scripts', async () => {
  const root = mkdtempSync(join(tmpdir(), 'lockscope-programs-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const put = (name, time, text = '\x7fELF', mode = 0o755) => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text, { mode });
    utimesSync(join(root, name), time, time);
  };
  put('old', 1);
  put('build/bin/new server', 3);
  put('a.out', 2);
  put('build/libshop.so.1', 4);
  put('configure', 4, '#!/bin/sh');
  put('core', 4, '\x7fELF', 0o600);
  put('node_modules/tool', 4);
  symlinkSync(root, join(root, 'circle'));
  const found = await builtPrograms(root, Infinity);
  expect(found.map((path) => relative(root, path))).toEqual([
    'build/bin/new server',
    'a.out',
    'old',
  ]);
  expect(await builtPrograms(join(root, 'missing'))).toEqual([]);
});
