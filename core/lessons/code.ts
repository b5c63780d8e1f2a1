/** The code beside a stage, and the line at which each thread stands. */
import { UserError } from '../errors';
import type { CodeLine, CodeMark } from '../protocol';
import { siteOf, threadName } from '../trace/names';
import { Kind, NONE } from '../trace/schema';
import type { SourceLocation } from '../trace/tables';
import type { Trace } from '../trace/trace';
import type { Code } from './format';
import { guessAt, offer } from './offers';

const MOST_LINES = 400;
/** A thread that has been silent for so many events has no mark. */
const LOOK_BACK = 20_000;
/** These have the site of the thread that acts, where a delegated section has its owner's. */
const DONE_TO: ReadonlySet<number> = new Set([Kind.Wake, Kind.Priority]);
/** A definition begins in the first column, and ends with the next brace there. */
const DEFINITION = /^(?=\w)[^(=;]*?(\w+)\s*\([^;]*$/;

function rangeOf(name: string, lines: readonly string[], file: string): [number, number] {
  const names = lines.map((line) => DEFINITION.exec(line)?.[1]);
  const first = names.indexOf(name);
  if (first < 0) {
    const known = names.filter((one) => one !== undefined);
    throw new UserError(
      `${file} defines no function "${name}".${guessAt(name, known)} It has ${offer(known)}.`,
    );
  }
  const last = lines.findIndex((line, i) => i > first && line.startsWith('}'));
  return [first + 1, last < 0 ? lines.length : last + 1];
}

export function listingOf({ file, functions, lines: span }: Code, text: string): CodeLine[] {
  const lines = text.trimEnd().split(/\r\n?|\n/);
  const ranges = functions?.map((name) => rangeOf(name, lines, file)) ?? [
    span ?? [1, lines.length],
  ];
  const listing = ranges.flatMap(([from, to], nth) =>
    // A blank line parts two functions.
    [...lines.slice(from - 1, to), ...(nth + 1 < ranges.length ? [''] : [])].map((line, i) => ({
      number: from + i,
      text: line.replaceAll('\t', '    '),
    })),
  );
  if (listing.length > 0 && listing.length <= MOST_LINES) return listing;
  throw new UserError(
    `that is ${listing.length} of the ${lines.length} lines of ${file}. Choose 1 to ${MOST_LINES} with "functions" or "lines".`,
  );
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Each live thread stands at its latest event in the file. The one that acted last comes first. */
export function marksAt(
  trace: Trace,
  position: number,
  file: string,
  listing: readonly CodeLine[],
): CodeMark[] {
  const listed = new Set(listing.map(({ number }) => number));
  const isInFile = (place: SourceLocation): boolean => baseName(place.file) === baseName(file);
  const actor = trace.by.get(position - 1);
  const settled = new Set<number>();
  const marks: CodeMark[] = [];
  for (let event = position - 1; event >= Math.max(position - LOOK_BACK, 0); event--) {
    const thread = trace.thread.get(event);
    if (trace.kind.get(event) === Kind.ThreadEnd) settled.add(thread);
    if (settled.has(thread)) continue;
    // What another thread does to this one happens in the other's code.
    const isOwn = trace.by.get(event) === thread;
    const [point, site] = [trace.point.get(event), siteOf(trace, event)];
    const frames =
      site === NONE || (!isOwn && DONE_TO.has(trace.kind.get(event)))
        ? []
        : trace.sites[site].frames;
    const inner = point !== NONE && isOwn ? [trace.points[point]] : [];
    const line = [...inner, ...frames].find(
      (place) => isInFile(place) && listed.has(place.line),
    )?.line;
    // A trace point outside the listing lies in something that the listed code has called.
    if (line === undefined && !frames.some(isInFile)) continue;
    settled.add(thread);
    if (line !== undefined)
      marks.push({ thread, name: threadName(trace, thread), line, acts: thread === actor });
  }
  return marks.sort((x, y) => Number(y.acts) - Number(x.acts));
}
