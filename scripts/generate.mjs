// Writes the event schema for C, and the lists of the locks that native-tracer/locks declares.
// With --check, fails if one is stale.
import { build } from 'esbuild';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';

const root = join(import.meta.dirname, '..');

async function load(path) {
  const { outputFiles } = await build({
    entryPoints: [join(root, path)],
    bundle: true,
    format: 'esm',
    write: false,
  });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

const snake = (word) => word.replace(/([a-z])([A-Z])/g, '$1_$2').replaceAll('-', '_');
const banner = (source) => `/* Made from ${source} by \`npm run generate\`. */\n`;

function cEnum(name, prefix, entries) {
  const lines = entries.map(([key, value]) => `    ${prefix}_${snake(key)} = ${value},\n`);
  return `enum ls_${snake(name).toLowerCase()} {\n${lines.join('').toUpperCase()}};\n`;
}

function schemaHeader({ Kind, KINDS, Flag, CHOICES }) {
  const withSite = Object.entries(Kind)
    .filter(([, kind]) => KINDS[kind].b?.[1] === 'site' && kind !== Kind.Wake)
    .map(([key]) => `    case LS_EV_${snake(key).toUpperCase()}:\n`);
  return [
    `${banner('core/trace/schema.ts')}#ifndef LOCKSCOPE_SCHEMA_H\n#define LOCKSCOPE_SCHEMA_H\n`,
    cEnum('kind', 'LS_EV', Object.entries(Kind)),
    cEnum('flag', 'LS_FLAG', Object.entries(Flag)),
    ...Object.entries(CHOICES).map(([name, words]) =>
      cEnum(
        name,
        `LS_${snake(name)}`,
        words.map((word, index) => [word, index]),
      ),
    ),
    `/* Whether operand b is a call site. */
static inline int ls_kind_has_site(unsigned kind) {
    switch (kind) {
${withSite.join('')}        return 1;
    default:
        return 0;
    }
}\n`,
    '#endif\n',
  ].join('\n');
}

const LOCK_FOLDER = 'native-tracer/locks';

/** By family, and then by name. */
function declaredLocks({ declarationLine, readDeclaration, FAMILIES }) {
  const locks = readdirSync(join(root, LOCK_FOLDER))
    .filter((file) => file.endsWith('.c'))
    .flatMap((file) => {
      const path = `${LOCK_FOLDER}/${file}`;
      const text = readFileSync(join(root, path), 'utf8');
      if (declarationLine(text) === undefined) return [];
      const { entry, symbol } = readDeclaration(text, path);
      const wanted = `ls_${snake(entry.name)}_algorithm`;
      if (file !== `${entry.name}.c` || symbol !== wanted || !entry.family || !entry.summary)
        throw new Error(`${path} must be ${entry.name}.c, with ${wanted}, .summary and .family.`);
      return [entry];
    });
  const rank = ({ family }) => FAMILIES.indexOf(family);
  return locks.sort((x, y) => rank(x) - rank(y) || (x.name < y.name ? -1 : 1));
}

function lockRegistry(locks) {
  const lines = locks.map(({ name }) => `LS_LOCK_KIND(${snake(name)})\n`);
  return banner(`${LOCK_FOLDER}/`) + lines.join('');
}

async function lockCatalog(locks) {
  const text = `${banner(`${LOCK_FOLDER}/`)}import type { LockEntry } from './declaration';

export const LOCKS: readonly LockEntry[] = ${JSON.stringify(locks)};`;
  return format(text, { ...(await resolveConfig(import.meta.filename)), parser: 'typescript' });
}

const locks = declaredLocks(await load('core/catalog/declaration.ts'));
const outputs = {
  'native-tracer/include/lockscope/schema.h': schemaHeader(await load('core/trace/schema.ts')),
  'native-tracer/locks/registry.def': lockRegistry(locks),
  'core/catalog/locks.ts': await lockCatalog(locks),
};

for (const [path, text] of Object.entries(outputs)) {
  if (!process.argv.includes('--check')) {
    writeFileSync(join(root, path), text);
  } else if (readFileSync(join(root, path), 'utf8') !== text) {
    console.error(`${path} is out of date. Run: npm run generate`);
    process.exitCode = 1;
  }
}
