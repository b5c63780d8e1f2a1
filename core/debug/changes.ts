/** What the latest event has changed. */
import { NONE } from '../trace/schema';
import { Moment } from './moment';
import { show, type Members } from './values';
import { lockMembers, threadMembers } from './variables';

/** Time passes at every event, so these would always be listed. */
const CLOCKS: ReadonlySet<string> = new Set(['wait', 'hold']);

/** For each variable of the thread and its lock that differs: `before → after`. */
export function changesAt(moment: Moment, thread: number): Members {
  if (moment.event === NONE) return {};
  const lock = moment.lockOf(thread);
  const texts = (at: Moment): Map<string, string> => {
    const members = {
      ...(lock === NONE ? {} : lockMembers(at, lock)),
      ...threadMembers(at, thread),
    };
    const names = Object.keys(members).filter((name) => !CLOCKS.has(name));
    return new Map(names.map((name) => [name, show(members[name]())]));
  };
  const before = texts(new Moment(moment.replay, moment.position - 1));
  const changed = [...texts(moment)].filter(([name, text]) => before.get(name) !== text);
  return Object.fromEntries(
    changed.map(([name, text]) => [name, () => `${before.get(name)} → ${text}`]),
  );
}
