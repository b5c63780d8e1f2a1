/** The page that carries a trace or a lesson with it, as one file that needs nothing else. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { locationsOf } from '../../core/debug/triggers';
import { UserError } from '../../core/errors';
import type { Bundle } from '../../core/protocol';
import { titleOf } from '../../core/trace/names';
import { packText, packTrace } from '../../core/trace/packed';
import type { Trace } from '../../core/trace/trace';
import { formatCount } from '../../core/units';
import { selfContainedPage } from './viewer-page';

const MOST_EVENTS = 2_000_000;
/** The user's own code never goes into a page, whatever paths a trace names. */
const OWN_SOURCE = /^(native-tracer|samples)(\/[\w-]+)+\.[chS]$/;

export function bundlePage(title: string, bundle: Bundle, root: string): string {
  const read = (file: string): string => readFileSync(join(root, file), 'utf8');
  const [script, style] = [read('dist/standalone.js'), read('dist/standalone.css')];
  // A VSIX has it under the second name.
  const own = existsSync(join(root, 'LICENSE')) ? 'LICENSE' : 'LICENSE.txt';
  const licences = `${read(own)}\n${read('dist/THIRD-PARTY.txt')}`;
  return selfContainedPage(title, { script, style, licences }, bundle);
}

export function tracePage(trace: Trace, root: string): string {
  if (trace.length > MOST_EVENTS) {
    throw new UserError(
      `The trace has ${formatCount(trace.length)} events, and a page holds at most ${formatCount(MOST_EVENTS)}. Record less, or pass the trace itself on for "lockscope view".`,
    );
  }
  const sources = sourcesOf([trace], root);
  return bundlePage(titleOf(trace), { kind: 'trace', trace: packTrace(trace), sources }, root);
}

export function isOwnSource(file: string, root: string): boolean {
  return OWN_SOURCE.test(file) && existsSync(join(root, file));
}

/** Those of Lockscope's locks and samples that the traces' events point into. */
export function sourcesOf(traces: readonly Trace[], root: string): Bundle['sources'] {
  const named = traces.flatMap((trace) => Array.from(locationsOf(trace), ({ file }) => file));
  const files = [...new Set(named)].filter((file) => isOwnSource(file, root));
  return Object.fromEntries(
    files.map((file) => [file, packText(readFileSync(join(root, file), 'utf8'))]),
  );
}
