/** The programs that were built in a folder, so that a list can offer them. */
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

const ELF = Buffer.from('\x7fELF', 'latin1');
const DEEPEST = 3;
/** The list waits for the search, so in a large tree that ends early. Shallow folders come first. */
const PATIENCE_MS = 400;
const FOREIGN_FOLDER = /^(\..*|node_modules|CMakeFiles|deps)$/;
const NO_PROGRAM = /\.(so(\.\d+)*|o|a|ko|c|cc|cpp|h|hpp|rs|py|js|ts|sh|md|txt|json)$/;

/** When it was built, if it is a program. */
async function builtAt(path: string): Promise<number | undefined> {
  const { mode, mtimeMs } = await stat(path);
  if ((mode & 0o111) === 0) return undefined;
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(ELF.length), 0, ELF.length, 0);
    return buffer.equals(ELF) ? mtimeMs : undefined;
  } finally {
    await file.close();
  }
}

/** The newest first. Links are not followed, and what cannot be read is left out. */
export async function builtPrograms(root: string, patienceMs = PATIENCE_MS): Promise<string[]> {
  const deadline = Date.now() + patienceMs;
  const folders = [{ folder: root, depth: 0 }];
  const found: { path: string; time: number }[] = [];
  for (const { folder, depth } of folders) {
    for (const entry of await readdir(folder, { withFileTypes: true }).catch(() => [])) {
      if (depth > 0 && Date.now() > deadline) break;
      const path = join(folder, entry.name);
      if (entry.isDirectory() && depth < DEEPEST && !FOREIGN_FOLDER.test(entry.name))
        folders.push({ folder: path, depth: depth + 1 });
      if (!entry.isFile() || NO_PROGRAM.test(entry.name)) continue;
      const time = await builtAt(path).catch(() => undefined);
      if (time !== undefined) found.push({ path, time });
    }
    if (Date.now() > deadline) break;
  }
  return found.sort((x, y) => y.time - x.time).map(({ path }) => path);
}
