/** Waits that can never end: a wait-for cycle, or a lock whose holder has ended. */
import type { CycleEdge, Finding } from '../../protocol/findings';
import { threadHistory } from '../../replay/thread-history';
import { showsBlockers } from '../../trace/lock-index';
import { inSite, listNames, locationOfSite, lockRef, siteOf, threadName } from '../../trace/names';
import { Flag, Kind, NONE } from '../../trace/schema';
import { durationOf, type Trace } from '../../trace/trace';
import { plural } from '../../units';
import { cyclicComponents, shortestCycle, type Graph } from './graph';
import { placesOf } from './places';
import { blockedAtEnd, type Blocked } from './wait-for';

/** The statuses of a program that a timeout or a signal ended begin here. */
const FIRST_FORCED_EXIT = 124;
/** When a process dies its threads end within this time of each other, and none is to blame. */
const DYING_NS = 100e6;
const EDGES_TOLD = 4;

type Waits = ReadonlyMap<number, Blocked>;

export function findDeadlocks(trace: Trace): Finding[] {
  if (!showsBlockers(trace)) return [];
  const waits = blockedAtEnd(trace);
  const graph: Graph = new Map(
    Array.from(waits, ([thread, { blockers }]) => [thread, [...blockers.keys()]]),
  );
  const knots = cyclicComponents(graph);
  const inKnot = new Set(knots.flat());
  const alone = [...waits.keys()].filter((t) => !inKnot.has(t) && waits.get(t)?.blockers.has(t));
  const cycles = [
    ...knots.map((knot) => shortestCycle(graph, Math.min(...knot))),
    ...alone.map((thread) => [thread]),
  ];
  return [...cycles.map((cycle) => cycleFinding(trace, waits, cycle)), ...orphans(trace, waits)];
}

function cycleFinding(trace: Trace, waits: Waits, threads: number[]): Finding {
  const steps = threads.map((thread, i) => ({
    thread,
    held: waits.get(threads.at(i - 1) ?? NONE)?.blockers.get(thread) ?? NONE,
    wait: waits.get(thread)?.event ?? NONE,
  }));
  const lockAt = (event: number): CycleEdge['holds'] =>
    event === NONE || trace.lock[event] === NONE ? null : lockRef(trace, trace.lock[event]);
  const cycle = steps.map(({ thread, held, wait }): CycleEdge => {
    // A writer that only waits ahead of a reader holds nothing, and the picture says so.
    const holding = held !== NONE && trace.kind[held] === Kind.Acquire;
    return {
      thread,
      holds: holding ? lockAt(held) : null,
      heldAt: holding ? locationOfSite(trace, siteOf(trace, held)) : null,
      wants: lockAt(wait),
      wantedAt: locationOfSite(trace, siteOf(trace, wait)),
    };
  });

  const names = threads.map((thread) => threadName(trace, thread));
  const sentences = cycle.map(({ holds, wants }, i) => {
    const wanted = wants?.name ?? `${names[(i + 1) % names.length]} to end`;
    const where = inSite(trace, siteOf(trace, steps[i].wait));
    return `${names[i]}${holds ? ` holds ${holds.name} and` : ''} waits for ${wanted}${where}`;
  });
  const untold = sentences.length - EDGES_TOLD;
  const stuck = stuckBehind(waits, threads);
  const bystanders = stuck.size - threads.length;
  const last = Math.max(...steps.map(({ wait }) => wait));
  return {
    kind: 'deadlock',
    severity: 'error',
    title:
      threads.length === 1
        ? `Deadlock: ${names[0]} waits for a lock that it holds itself`
        : `Deadlock: ${listNames(names)} wait for each other`,
    message: [
      `${sentences.slice(0, EDGES_TOLD).join('; ')}${untold > 0 ? `; and so on through ${plural(untold, 'more thread')}` : ''}.`,
      threads.length === 1 ? 'It can never go on.' : 'None of them can ever go on.',
      ...(bystanders > 0
        ? [`${plural(bystanders, 'more thread is', 'more threads are')} stuck behind.`]
        : []),
      ...doubt(trace),
    ].join(' '),
    remedy: remedyFor(cycle),
    lostNs: waitedUntilEnd(trace, waits, stuck),
    position: last + 1,
    lock: lockAt(last) ?? cycle.find(({ wants }) => wants)?.wants ?? null,
    places: placesOf(
      ...cycle.map(
        ({ wants, wantedAt }, i) =>
          [`${names[i]} waits for ${wants?.name ?? 'a thread to end'}`, wantedAt] as const,
      ),
      ...cycle.map(({ holds, heldAt }, i) => [`${names[i]} took ${holds?.name}`, heldAt] as const),
    ),
    cycle,
    ...(doubt(trace).length > 0 ? { inferred: true } : {}),
  };
}

function remedyFor(cycle: readonly CycleEdge[]): string {
  if (cycle.length === 1) {
    return 'Release the lock before taking it again, or split the function into a locking wrapper and a part that expects the lock to be held.';
  }
  if (cycle.some(({ wants }) => !wants)) return 'Release the lock before joining the thread.';
  if (cycle.some(({ holds }) => !holds)) {
    return 'Do not take a read lock that the thread holds already: a waiting writer keeps new readers out.';
  }
  return 'Take these locks in one fixed order everywhere, or take the second with a trylock and let go of the first when that fails.';
}

function doubt({ meta }: Trace): string[] {
  return meta.truncated || meta.lostEvents > 0
    ? ['Events are missing from this trace, and one of them may have ended a wait.']
    : [];
}

/** The threads themselves, and all that wait for them directly or through others. */
function stuckBehind(waits: Waits, threads: readonly number[]): Set<number> {
  const stuck = new Set(threads);
  for (const blocker of stuck) {
    for (const [thread, { blockers }] of waits) if (blockers.has(blocker)) stuck.add(thread);
  }
  return stuck;
}

function waitedUntilEnd(trace: Trace, waits: Waits, threads: Iterable<number>): number {
  let total = 0;
  for (const thread of threads) {
    const wait = waits.get(thread);
    if (wait) total += durationOf(trace) - trace.time[wait.event];
  }
  return total;
}

/** Locks that a thread took with it when it ended, in a program that never ended by itself. */
function orphans(trace: Trace, waits: Waits): Finding[] {
  if ((trace.meta.exitStatus ?? FIRST_FORCED_EXIT) < FIRST_FORCED_EXIT) return [];
  const { threads } = threadHistory(trace).final;
  const findings = new Map<number, Finding>();
  for (const [waiter, { event, blockers }] of waits) {
    for (const [holder, acquire] of blockers) {
      const { cpuState, since: ended } = threads[holder];
      if (acquire === NONE || cpuState !== 'ended' || findings.has(acquire)) continue;
      const waitedUntil =
        threads[waiter].cpuState === 'ended' ? threads[waiter].since : durationOf(trace);
      if (trace.time[event] < ended && waitedUntil - ended < DYING_NS) continue;

      const lock = lockRef(trace, trace.lock[acquire]);
      const [dead, waiting] = [threadName(trace, holder), threadName(trace, waiter)];
      const took = trace.flags[acquire] & Flag.Read ? 'began to read' : 'took';
      findings.set(acquire, {
        kind: 'deadlock',
        severity: 'error',
        title: `Deadlock: ${dead} ended while it held ${lock.name}`,
        message: [
          `${dead} ${took} ${lock.name}${inSite(trace, trace.b[acquire])} and ended without releasing it, so ${waiting} waits for ever${inSite(trace, siteOf(trace, event))}.`,
          ...doubt(trace),
        ].join(' '),
        remedy:
          'Release the lock on every way out of the thread, cancellation included, or make it a robust mutex.',
        lostNs: waitedUntilEnd(trace, waits, stuckBehind(waits, [holder])),
        position: event + 1,
        lock,
        places: placesOf(
          [`${dead} ${took} ${lock.name}`, locationOfSite(trace, trace.b[acquire])],
          [`${waiting} waits for it`, locationOfSite(trace, siteOf(trace, event))],
        ),
      });
    }
  }
  return [...findings.values()];
}
