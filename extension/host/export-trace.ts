import { closeSync, openSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { UserError } from '../../core/errors';
import { chromeTrace } from '../../core/export/chrome';
import { csvRows } from '../../core/export/csv';
import { foldedStacks } from '../../core/export/folded';
import { jsonLines } from '../../core/export/jsonl';
import { pprofProfile } from '../../core/export/pprof';
import type { FlameView } from '../../core/protocol';
import type { Progress } from '../../core/trace/source';
import type { Trace } from '../../core/trace/trace';
import { inBlocks, type Pieces } from './blocks';
import { tracePage } from './bundle-page';
import type { ExportFormat } from './export-formats';
import { replacing } from './replace-file';
import { systemCause } from './trace-file';

/** `root` is where Lockscope is installed. `view` chooses the call stacks of a profile. */
export function exported(
  trace: Trace,
  format: ExportFormat,
  root: string,
  { view = 'holders', progress }: { view?: FlameView; progress?: Progress } = {},
): Pieces {
  switch (format) {
    case 'html':
      return [tracePage(trace, root)];
    case 'chrome':
      return chromeTrace(trace, progress);
    case 'csv':
      return csvRows(trace, progress);
    case 'jsonl':
      return jsonLines(trace, progress);
    case 'folded':
      return foldedStacks(trace, view);
    case 'pprof':
      return [pprofProfile(trace, view)];
  }
}

export function refuseToOverwrite(input: string, output: string): void {
  const [from, to] = [input, output].map((path) => statSync(path, { throwIfNoEntry: false }));
  if (from && to && from.dev === to.dev && from.ino === to.ino) {
    throw new UserError(`${output} is the trace itself. Write to another file.`);
  }
}

/** An existing file is replaced only once the new one is whole, and keeps its mode. */
export function writeWhole(path: string, pieces: Pieces): void {
  Array.from(writing(path, pieces));
}

/** The same between other work. Once it is cancelled, it returns and has changed nothing. */
export async function writeGradually(
  path: string,
  pieces: Pieces,
  cancel: AbortSignal,
): Promise<void> {
  const steps = writing(path, pieces);
  while (!cancel.aborted && !steps.next().done) await setImmediate();
  steps.return();
}

function* writing(path: string, pieces: Pieces): Generator<void, void> {
  function* write(descriptor: number): Generator<void> {
    for (const block of inBlocks(pieces)) yield writeFileSync(descriptor, block);
  }
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    if (!status || status.isFile())
      return yield* replacing(status ? realpathSync(path) : path, write);
    // A pipe or a device is written to, not replaced.
    const descriptor = openSync(path, 'w');
    try {
      yield* write(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    const cause = systemCause(error);
    throw cause === undefined ? error : new UserError(`Cannot write ${path}: ${cause}`);
  }
}
