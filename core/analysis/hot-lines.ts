/** The source lines at which threads waited, or kept others waiting, over all locks. */
import type { Place, SourceLocation, Totals } from '../protocol';
import { indexed } from '../trace/derived';
import { lineKey, ownFrame } from '../trace/frames';
import { NONE } from '../trace/schema';
import { userFrame } from '../trace/tables';
import type { Trace } from '../trace/trace';
import { Doing } from './causes/ledger';
import { waitingOf } from './causes/pass';
import { rootCauses } from './causes/root-causes';
import { classesOf } from './classes';
import { lockTable } from './survey';
import { walkSections } from './sections';
import { lineOfSite } from './source-lines';
import { addToTotals, noTotals } from './usage';

export interface HotLine extends Totals {
  location: SourceLocation;
  blameNs: number;
  /** The larger of its waiting and its blame, as a part of all waiting in the trace. */
  heat: number;
  /** Its costliest section. */
  worst: Place;
  worstLock: string;
  /** How many contended locks it takes. */
  locks: number;
  /** The waits that were given up, or that the trace ends in. They are no acquisitions. */
  unserved: number;
  /** For a line inside a critical section: what the holder does there, such as `blocks in read`. */
  deed?: { words: string; samples: number; inferred: boolean };
}

const MOST = 500;
/** A cause marks its lines from this part of all waiting on. */
const LEAST_GUILT = 0.05;

/** The hottest first. Only locks that were waited for count. */
export const hotLines = indexed('hot-lines', (trace): HotLine[] => {
  const { ranked, columns } = lockTable(trace);
  const locks = ranked.filter((lock) => columns.waitNs[lock] > 0);
  const allWaitNs = locks.reduce((sum, lock) => sum + columns.waitNs[lock], 0);
  const lineOf = lineOfSite(trace);
  const lines = new Map<
    number,
    Omit<HotLine, 'heat' | 'locks'> & { worstNs: number; locks: Set<number> }
  >();
  walkSections(trace, { locks }, (section) => {
    const { lock } = section;
    if (section.site === NONE) return;
    const key = lineOf[section.site];
    let line = lines.get(key);
    if (!line) {
      const blank = {
        blameNs: 0,
        unserved: 0,
        locks: new Set<number>(),
        worstLock: '',
        worstNs: -1,
      };
      const location = userFrame(trace.sites[key]);
      lines.set(key, (line = { ...noTotals(), ...blank, location, worst: { position: 0, lock } }));
    }
    addToTotals(line, section);
    line.blameNs += section.blameNs;
    if (!section.counted && section.waitNs > 0) line.unserved++;
    line.locks.add(lock);
    const costNs = Math.max(section.waitNs, section.blameNs);
    if (costNs <= line.worstNs) return;
    line.worstNs = costNs;
    line.worstLock = trace.locks[lock].name;
    const event = section.waitNs > section.blameNs ? section.request : section.acquire;
    line.worst = { position: Math.max(event, 0) + 1, lock };
  });
  const takers = Array.from(lines.values(), (line) => ({
    ...line,
    locks: line.locks.size,
    heat: Math.min(1, Math.max(line.waitNs, line.blameNs) / allWaitNs),
  }));
  return [...guiltyLines(trace), ...takers]
    .filter(({ heat, location }) => heat > 0 && location.line > 0)
    .sort((x, y) => y.heat - x.heat)
    .slice(0, MOST);
});

/** The line in the critical section that leads to each root cause, and the line where that ends. */
function guiltyLines(trace: Trace): HotLine[] {
  const { ledger, time } = waitingOf(trace);
  const lines = new Map<string, HotLine>();
  for (const cause of rootCauses(trace, ledger)) {
    const { guilty, stack, doing, call, worst, samples, lockClass } = cause;
    const { name, sampled } = classesOf(trace).list[lockClass];
    const blameNs = doing === Doing.Blocked ? cause.ns : cause.ns * cause.focus;
    if (!guilty || blameNs < LEAST_GUILT * time.lockNs) continue;
    const words = doing === Doing.Blocked ? `blocks in ${call ?? 'a call'}` : 'runs here';
    for (const location of [guilty, stack[ownFrame(stack)] ?? guilty]) {
      if (lines.has(lineKey(location))) continue;
      lines.set(lineKey(location), {
        ...noTotals(),
        location,
        blameNs,
        heat: Math.min(1, blameNs / time.lockNs),
        worst: {
          position: Math.max(worst.event, 0) + 1,
          lock: worst.lock === NONE ? null : worst.lock,
        },
        worstLock: name,
        locks: 1,
        unserved: 0,
        deed: { words, samples, inferred: sampled },
      });
    }
  }
  return [...lines.values()];
}
