/** Sections in the order in which they begin, though each is known only once it has ended. */
import { Flag, Kind, NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { stretchesOf } from '../trace/walk';
import { sectionWalk, walkSections, type Section } from './sections';

/** A section that spans more events would hold too many others back, so a first walk finds it. */
const LONG_EVENTS = 1 << 16;

type Ended = Pick<
  Section,
  'request' | 'acquire' | 'release' | 'site' | 'waitNs' | 'holdNs' | 'blameNs'
>;

function copied({ request, acquire, release, site, waitNs, holdNs, blameNs }: Section): Ended {
  return { request, acquire, release, site, waitNs, holdNs, blameNs };
}

export function* sectionsInOrder(trace: Trace): Generator<Ended> {
  const ended = new Map<number, Ended>();
  const isLong = ({ acquire, release }: Section): boolean =>
    release === NONE || release - acquire > LONG_EVENTS;
  const keep = (wantsLong: boolean) => (section: Section) => {
    if (section.acquire !== NONE && isLong(section) === wantsLong)
      ended.set(section.acquire, copied(section));
  };
  walkSections(trace, {}, keep(true));
  const walker = sectionWalk(trace, {}, keep(false));
  let next = trace.kind.indexOf(Kind.Acquire);
  for (const stretch of stretchesOf(trace)) {
    walker.take(stretch);
    for (; next !== NONE; next = trace.kind.indexOf(Kind.Acquire, next + 1)) {
      if (trace.flags.get(next) & Flag.Recursive) continue;
      const section = ended.get(next);
      if (!section) break;
      ended.delete(next);
      yield section;
    }
  }
}
