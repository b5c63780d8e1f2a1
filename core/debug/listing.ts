/** The events as pages of text, to step through where the trace gives no source line. */
import { narrate } from '../frames/narration';
import type { Replay } from '../replay/replay';
import { printable } from '../report/terminal';
import { NONE } from '../trace/schema';
import { formatDuration } from '../units';

const PAGE = 250;

/** Pages and lines count from 1. */
export function placeInListing(event: number): { page: number; line: number } {
  return { page: Math.floor(event / PAGE) + 1, line: (event % PAGE) + 1 };
}

export function eventInListing(page: number, line: number): number {
  return (page - 1) * PAGE + line - 1;
}

export function pageName(page: number): string {
  return `Events from ${eventInListing(page, 1) + 1}`;
}

export function listingPage(replay: Replay, page: number): string {
  const { trace } = replay;
  const lines: string[] = [];
  const end = Math.min(eventInListing(page + 1, 1), trace.length);
  for (let event = eventInListing(page, 1); event < end; event++) {
    const time = formatDuration(trace.time.get(event)).padStart(7);
    lines.push(`${time}  ${printable(narrate(replay, event, NONE))}\n`);
  }
  return lines.join('');
}
