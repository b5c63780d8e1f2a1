/** Who is on a lock's stage, how wide their cards are, and what long names are shortened to. */
import type { Overview, ThreadRef } from '../../core/protocol';
import { byName } from '../viewer-context';
import { LINK, type Cast, type Look } from './scene';
import { fitText, SMALLEST, textWidth } from './text';

const CARDS = {
  wide: { least: 68, most: 104, link: LINK },
  narrow: { least: 62, most: 81, link: 11 },
};
/** Any card may have to say one of these. */
const NOTES = ['preempted', 'socket 10'];
const NAME_PAD = 8;

export function membersOf(overview: Overview, users: readonly number[]): ThreadRef[] {
  return [...new Set(users)].map((thread) => overview.threads[thread]).sort(byName);
}

/** `notes` are the longest that the layers write on cards. */
export function castOf(
  overview: Overview,
  members: readonly ThreadRef[],
  look: Look,
  notes: readonly string[],
  narrow: boolean,
): Cast {
  const { least, most, link } = CARDS[narrow ? 'narrow' : 'wide'];
  const widest = members.reduce((width, { name }) => Math.max(width, textWidth(name, 14)), 0);
  const forNotes = [...NOTES, ...notes].map(
    (note) => textWidth(note, SMALLEST, 400) + (narrow ? 2 : 6),
  );
  const cardWidth = Math.ceil(Math.max(Math.min(widest + 12, most), least, ...forNotes));
  return {
    overview,
    members,
    cardWidth,
    link,
    look,
    names: shortNames(members, cardWidth - NAME_PAD),
  };
}

/** Two threads must not look alike. So what all end in goes first, and at last the tid stands in. */
function shortNames(members: readonly ThreadRef[], width: number): Map<number, string> {
  const fit = (name: string): string => fitText(name, SMALLEST, width);
  const clashesOf = (names: readonly string[]): Set<string> => {
    const seen = new Set<string>();
    return new Set(names.filter((name) => seen.size === seen.add(name).size));
  };
  let names = members.map(({ name }) => fit(name));
  if (clashesOf(names).size > 0) {
    const shared = sharedEnd(members.map(({ name }) => name));
    if (shared > 0) names = members.map(({ name }) => fit(name.slice(0, -shared)));
  }
  const clashes = clashesOf(names);
  return new Map(
    members.map(({ thread, tid }, i) => [
      thread,
      clashes.has(names[i]) ? fit(String(tid)) : names[i],
    ]),
  );
}

function sharedEnd([first, ...others]: readonly string[]): number {
  let length = 0;
  const isShared = (end: string): boolean =>
    others.every((name) => name.length > end.length && name.endsWith(end));
  while (length + 1 < first.length && isShared(first.slice(-length - 1))) length++;
  return length;
}
