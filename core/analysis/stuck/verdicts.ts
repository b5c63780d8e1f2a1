/** Deadlocks, hangs and misuse, from one pass that halts at the last picture. */
import type { Finding } from '../../protocol/findings';
import type { Standstill } from '../../protocol/standstill';
import { eventsOfKind, showsBlockers } from '../../trace/lock-index';
import type { PicturedThread } from '../../trace/picture';
import { CHOICES, Kind } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { indexedPass, type Stretch, type Walk } from '../../trace/walk';
import { markAbsentHolders } from './absent-holders';
import { deadlocksIn } from './deadlocks';
import { hangsIn } from './hangs';
import { History } from './history';
import { MisuseWatch } from './misuse';
import { sceneOf } from './scene';
import { describeStandstill } from './standstill';
import type { Verdict } from './verdict';

const WOKEN = CHOICES.outcome.indexOf('woken');

interface Outcome {
  verdicts: Verdict[];
  misuses: Finding[];
  standstill: Standstill | null;
}

export const outcomePass = indexedPass('outcome', (trace): Walk<Outcome> => {
  const pictured = picturedThreads(trace);
  const misuse = new MisuseWatch(trace);
  const history = new History(trace, misuse.see);
  let verdicts: Verdict[] = [];
  let standstill: Standstill | null = null;
  const take = (stretch: Stretch): void => {
    if (pictured && history.position < pictured.position && pictured.position <= stretch.end) {
      history.advance(stretch, pictured.position);
      const scene = sceneOf(history, pictured.threads);
      markAbsentHolders(scene);
      const deadlocks = deadlocksIn(scene);
      const deadlocked = deadlocks.flatMap(({ core }) => core);
      const hangs = hangsIn(scene, wokenAfter(trace, pictured.position), deadlocked);
      verdicts = [...deadlocks, ...hangs.verdicts];
      standstill = describeStandstill(scene, verdicts, hangs.stuck);
    }
    history.advance(stretch);
  };
  const finish = (): Outcome => {
    if (showsBlockers(trace)) {
      // A deadlock may form later, as the program is being ended, or where no picture could be taken.
      const scene = sceneOf(history);
      markAbsentHolders(scene);
      const known = new Set(verdicts.flatMap(({ core, behind }) => [...core, ...behind]));
      const later = deadlocksIn(scene).filter(
        ({ core }) => !core.some((thread) => known.has(thread)),
      );
      verdicts.push(...later);
      if (later.length > 0) standstill ??= describeStandstill(scene, later, new Set());
    }
    return { verdicts, misuses: misuse.findings(history), standstill };
  };
  return { take, finish };
});

const outcomeOf = outcomePass.of;

export function verdictsOf(trace: Trace): readonly Verdict[] {
  return outcomeOf(trace).verdicts;
}

/** Deadlocks and hangs. */
export function findStuck(trace: Trace): Finding[] {
  return verdictsOf(trace).map(({ finding }) => finding);
}

export function findMisuse(trace: Trace): Finding[] {
  return outcomeOf(trace).misuses;
}

/** `null` for a trace with neither a last picture nor a deadlock. */
export function standstillOf(trace: Trace): Standstill | null {
  return outcomeOf(trace).standstill;
}

function picturedThreads(
  trace: Trace,
): { position: number; threads: Map<number, PicturedThread> } | undefined {
  const events = eventsOfKind(trace, Kind.Pictured);
  if (!trace.picture || events.length === 0) return undefined;
  const byTid = new Map(trace.picture.threads.map((one) => [one.tid, one]));
  const threads = new Map<number, PicturedThread>();
  for (const event of events) {
    const one = byTid.get(trace.threads[trace.thread.get(event)].tid);
    if (one) threads.set(trace.thread.get(event), one);
  }
  return { position: events[events.length - 1] + 1, threads };
}

/** The threads that the signal which ended the recording did wake. They had been waiting for it. */
function wokenAfter(trace: Trace, position: number): Set<number> {
  const woken = new Set<number>();
  if (trace.picture?.reason === 'hang') return woken;
  for (let event = position; event < trace.length; event++) {
    const [kind, thread] = [trace.kind.get(event), trace.thread.get(event)];
    const isWoken = kind === Kind.WaitEnd && trace.a.get(event) === WOKEN;
    // A wait on a bare futex has no events. The first thread's end may be a handler's call of exit.
    const { tid, pid } = trace.threads[thread];
    if (isWoken || kind === Kind.Join || (kind === Kind.ThreadEnd && tid !== pid))
      woken.add(thread);
  }
  return woken;
}
