/** Does what the walk-throughs say: saves their program, runs each command, and makes each change. */
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, execute, ROOT, scratchFolder, succeed } from './support/cli';
import { needTools } from './support/tools';

const folder = scratchFolder();
const bin = join(folder, 'bin');
mkdirSync(bin);
symlinkSync(CLI, join(bin, 'lockscope'));

async function follow(page) {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  const source = join(folder, /Save this as `(.*?)`/.exec(text)[1]);
  const statuses = [];
  let printed = '';
  for (const [, language, block] of text.matchAll(/```(\w+)\n([^]*?)```/g)) {
    const lines = block.trimEnd().split('\n');
    if (language === 'c') writeFileSync(source, block);
    if (language === 'sh') {
      printed = '';
      for (const line of lines) {
        const env = { PATH: `${bin}:${process.env.PATH}` };
        const { status, stdout } = await execute('sh', ['-c', line], { cwd: folder, env });
        statuses.push(status);
        printed += stdout;
      }
    }
    if (language === 'text') {
      for (const line of lines) {
        const parts = line.split(/ ?… ?/).map((part) => part.replace(/\W/g, '\\$&'));
        expect(printed).toMatch(new RegExp(`^${parts.join('.*')}`, 'm'));
      }
    }
    if (language === 'diff') {
      const [before, after] = ['+', '-'].map((sign) =>
        lines.flatMap((line) => (line[0] === sign ? [] : line.slice(1))).join('\n'),
      );
      expect(readFileSync(source, 'utf8')).toContain(before);
      writeFileSync(source, readFileSync(source, 'utf8').replace(before, after));
    }
  }
  return statuses;
}

test('find and fix a slow lock', async (context) => {
  needTools(context, 'cc', 'addr2line');
  expect(await follow('slow-lock.md')).toEqual([0, 0, 0, 0, 0, 0]);
});

test('explain a hang', async (context) => {
  needTools(context, 'cc', 'addr2line');
  expect(await follow('hang.md')).toEqual([0, 124, 0, 0, 0, 0]);
});

test('--help has an example of each command, with options that the command has', async () => {
  const examples = [...(await succeed(['--help'])).matchAll(/\$ lockscope (\w+)(.*)/g)];
  const main = readFileSync(join(ROOT, 'docs/cli.md'), 'utf8').split('\n## ')[0];
  const cells = main.match(/^\|[^|]*/gm).join();
  const documented = [...cells.matchAll(/ `([a-z]+)/g)].map(([, name]) => name);
  expect(new Set(examples.map(([, name]) => name))).toEqual(new Set(documented));
  for (const [, name, rest] of examples) {
    const options = rest.match(/ --?[a-z-]*[a-z]/g) ?? [];
    const help = options.length > 0 ? (await succeed([name, '--help'])).split('Example:')[0] : '';
    for (const option of options) expect(help).toContain(option);
  }
});

test('each link in the manual leads to a file, and to a heading in it', () => {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
  const anchorOf = (title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = [];
  for (const page of pages.filter((name) => name.endsWith('.md'))) {
    const text = readFileSync(join(ROOT, page), 'utf8').replace(/```[^]*?```/g, '');
    for (const [link, path, anchor] of text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = path ? join(ROOT, page, '..', path) : join(ROOT, page);
      const headings = () => [...readFileSync(target, 'utf8').matchAll(/^#+ (.*)/gm)];
      const isThere =
        existsSync(target) &&
        (!anchor || headings().some(([, title]) => anchorOf(title) === anchor));
      if (!isThere) broken.push(`${page} ${link}`);
    }
  }
  expect(broken).toEqual([]);
});
