/** dist/analyst.js: follows a recording's file, and sends its parent the live view once a second. */
import { openSync } from 'node:fs';
import { setPriority } from 'node:os';
import { basename } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Definitions } from '../../core/import/locktrace/definitions';
import { Follower } from '../../core/live/follower';
import { Tally } from '../../core/live/tally';
import { sourceAt } from '../host/trace-file';
import { symbolize } from '../stacks/symbolize';

const PERIOD_MS = 1000;
const NICENESS = 5;

const [path, program] = process.argv.slice(2);
const follower = new Follower();
/** The sites that have made a lock, and whose source has been read for its name. */
const origins = new Set<number>();

/** Resolves only what is new. A lock on the heap from a known line needs nothing. */
async function name(fresh: Definitions): Promise<void> {
  const { definitions, symbols } = follower.contents;
  for (const [id, { module, site }] of fresh.locks) {
    const made = definitions.sites.get(site);
    if (made && !origins.has(site)) fresh.sites.set(site, made);
    else if (module === 0) fresh.locks.delete(id);
    origins.add(site);
  }
  const places = [
    ...fresh.locks.values(),
    ...[...fresh.sites.values()].flatMap((site) => site.frames),
  ];
  const files = new Set(places.map(({ module }) => definitions.modules.get(module)));
  for (const file of fresh.modules.values()) files.add(file);
  for (const [module, file] of definitions.modules)
    if (files.has(file)) fresh.modules.set(module, file);
  const locate = (file: string): string | undefined =>
    file === basename(program) ? program : undefined;
  for (const file of (await symbolize(fresh, locate)).files) symbols.extend(file);
}

async function follow(): Promise<void> {
  const descriptor = openSync(path, 'r');
  const tally = new Tally();
  for (;;) {
    const due = setTimeout(PERIOD_MS);
    const source = sourceAt(descriptor);
    await name(follower.catchUp(source));
    const step = follower.nextStep(source);
    if (step) process.send?.(tally.add(step, follower.events));
    await due;
  }
}

process.on('disconnect', () => process.exit());
try {
  setPriority(NICENESS);
} catch {
  // It is nicer than that already.
}
void follow();
