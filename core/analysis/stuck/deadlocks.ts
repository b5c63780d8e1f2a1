/** Waits for an owner that can never let go: a wait-for cycle, or a holder that does not exist. */
import type { CycleEdge } from '../../protocol/findings';
import type { LockRef } from '../../protocol/frame';
import { appendTo } from '../../groups';
import { describeLocation, listNames, threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import { plural } from '../../units';
import { cyclicComponents, shortestCycle, type Graph } from '../findings/graph';
import { placesOf } from '../findings/places';
import { forkOf } from './absent-holders';
import { blockersOf } from './liveness';
import { placeOf, type Hold, type Scene, type Stance, type Thing, type Wait } from './scene';
import { verdictOn, type Verdict } from './verdict';
import { at, doing, forWhatAt, handlerOf, nameAt, namesOf } from './words';

const EDGES_TOLD = 4;

/** A thread of a cycle, with what it holds that the one before wants. */
interface Step {
  stance: Stance;
  wait: Wait;
  hold: Hold | null;
}

export function deadlocksIn(scene: Scene): Verdict[] {
  const { stances } = scene;
  const graph: Graph = new Map(
    Array.from(stances, ([thread, stance]) => [
      thread,
      stance.wait?.gone ? [] : blockersOf(stance),
    ]),
  );
  const knots = cyclicComponents(graph);
  const inKnot = new Set(knots.flat());
  const alone = [...graph].filter(
    ([thread, next]) => !inKnot.has(thread) && [...next].includes(thread),
  );
  const cycles = [
    ...knots.map((knot) => shortestCycle(graph, Math.min(...knot))),
    ...alone.map(([thread]) => [thread]),
  ];

  const orphans = new Map<string, Stance[]>();
  for (const stance of stances.values()) {
    // Children of one fork site are one mistake.
    const { gone, thing } = stance.wait ?? {};
    if (gone && thing)
      appendTo(orphans, gone.why === 'fork' && gone.hold ? gone.hold.thing.key : thing.key, stance);
  }
  return [
    ...cycles.map((cycle) => cycleVerdict(scene, stepsOf(scene, cycle))),
    ...[...orphans.values()].flatMap((waiters) => orphanVerdict(scene, waiters) ?? []),
  ];
}

function stepsOf({ stances }: Scene, threads: readonly number[]): Step[] {
  return threads.flatMap((thread, i) => {
    const stance = stances.get(thread);
    const hold = stances.get(threads.at(i - 1) ?? NONE)?.wait?.blockers.get(thread) ?? null;
    // A writer that only waits ahead of a reader holds nothing, and the picture says so.
    return stance?.wait ? [{ stance, wait: stance.wait, hold: hold?.queued ? null : hold }] : [];
  });
}

function refOf({ lock, name, kind }: Thing): LockRef | null {
  return kind === 'thread' ? null : { lock, name, kind };
}

function cycleVerdict(scene: Scene, steps: readonly Step[]): Verdict {
  const stances = steps.map(({ stance }) => stance);
  const cycle = steps.map(({ stance, wait, hold }): CycleEdge => ({
    thread: stance.thread,
    holds: hold && refOf(hold.thing),
    heldAt: hold?.takenAt ?? null,
    wants: refOf(wait.thing),
    wantedAt: stance.place,
  }));
  const clauses = steps.map(
    ({ stance, hold }) =>
      `${stance.name}${hold ? ` ${hold.read ? 'reads' : 'holds'} ${hold.thing.name} and` : ''} ${doing(stance)}`,
  );
  const untold = clauses.length - EDGES_TOLD;
  const interrupted = stances.find(handlerOf);
  const handler = interrupted && handlerOf(interrupted);
  const [{ stance: first, wait }] = steps;
  const things = steps.map((step) => step.wait.thing).filter(({ kind }) => kind !== 'thread');
  const over =
    things.length > 0 ? `, over ${listNames([...new Set(things.map(({ name }) => name))])}` : '';
  const isAlone = steps.length === 1;
  const selfTitle = handler
    ? `Deadlock: a signal handler waits for ${wait.thing.name}, which its own thread holds`
    : wait.thing.kind === 'thread'
      ? `Deadlock: ${first.name} joins itself`
      : `Deadlock: ${first.name} waits for a lock that it holds itself`;
  return verdictOn(scene, stances, {
    kind: 'deadlock',
    pattern: handler ? 'signal-handler' : isAlone ? 'self' : 'cycle',
    title: isAlone ? selfTitle : `Deadlock: ${namesOf(stances)} wait for each other${over}`,
    sentences: [
      `${clauses.slice(0, EDGES_TOLD).join('; ')}${untold > 0 ? `; and so on through ${plural(untold, 'more thread')}` : ''}.`,
      ...(handler
        ? [
            `${interrupted.name} does so from the signal handler ${describeLocation(handler)}, and the code that the signal interrupted cannot let go before the handler returns.`,
          ]
        : []),
      isAlone ? 'It can never go on.' : 'None of them can ever go on.',
    ],
    remedy: handler ? HANDLER_REMEDY : remedyFor(steps),
    places: placesOf(
      ...steps.map(
        ({ stance, wait: { thing } }) =>
          [
            `${stance.name} waits for ${thing.kind === 'thread' ? 'a thread to end' : thing.name}`,
            stance.place,
          ] as const,
      ),
      ['the signal handler', handler],
      ...steps.map(
        ({ stance, hold }) => [`${stance.name} took ${hold?.thing.name}`, hold?.takenAt] as const,
      ),
    ),
    cycle,
  });
}

const HANDLER_REMEDY =
  'Take no lock in a signal handler, and call only async-signal-safe functions there. Let it set a flag or write to a pipe, and do the work outside; or block the signal and take it in one thread with sigwait.';

const INITIALISER_REMEDY =
  'Let the initialiser take no lock that a caller may hold, and wait for no thread. Or run it once at start-up, before other threads need it.';

const REMEDIES: Readonly<Record<string, string | undefined>> = {
  'static guard': INITIALISER_REMEDY,
  once: INITIALISER_REMEDY,
  'loader lock':
    "A library's constructors and destructors, and the callback of dl_iterate_phdr, run under the loader's lock. Take no lock there and wait for no thread, or hold none while you call dlopen, dlsym or dlclose.",
  'stdio lock':
    "Every stdio call takes its stream's lock. Take the other lock before flockfile everywhere, or format into a buffer and print it with no lock held.",
};

function remedyFor(steps: readonly Step[]): string {
  const kinds = steps.map(({ wait }) => wait.thing.kind);
  const special = kinds.map((kind) => REMEDIES[kind]).find(Boolean);
  if (steps.length === 1 && special === INITIALISER_REMEDY)
    return 'The initialiser has led back to itself. Let it use nothing that depends on its own result.';
  if (special) return special;
  if (kinds.every((kind) => kind === 'thread'))
    return 'Let one thread join the others, and none join it.';
  if (steps.length === 1 && steps[0].hold?.read)
    return 'A read lock cannot become a write lock. Release it, take the write lock and test again, or take the write lock from the start.';
  if (steps.length === 1) {
    return 'Release the lock before taking it again, or split the function into a locking wrapper and a part that expects the lock to be held.';
  }
  if (kinds.includes('thread')) return 'Release the lock before joining the thread.';
  if (steps.some(({ hold }) => !hold)) {
    return 'Do not take a read lock that the thread holds already: a waiting writer keeps new readers out.';
  }
  return 'Take these locks in one fixed order everywhere, or take the second with a trylock and let go of the first when that fails.';
}

function orphanVerdict(scene: Scene, waiters: readonly Stance[]): Verdict | undefined {
  const { trace } = scene;
  const [first] = waiters;
  const { wait } = first;
  if (!wait?.gone) return undefined;
  const { why, thread, hold } = wait.gone;
  const thing = hold?.thing ?? wait.thing;
  const unknown = wait.awaited?.owner ? `thread ${wait.awaited.owner}` : 'a thread';
  const holder = thread === NONE ? unknown : threadName(trace, thread);
  const took = hold?.read ? 'began to read' : 'took';
  const taking = [`${holder} ${took} ${thing.name}`, hold?.takenAt] as const;
  const waiting = [`${first.name} waits for it`, first.place] as const;
  if (why === 'ended') {
    return verdictOn(scene, waiters, {
      kind: 'deadlock',
      pattern: 'holder-ended',
      title: `Deadlock: ${holder} ended while it held ${thing.name}`,
      sentences: [
        `${holder} ${took} ${nameAt(thing.name, hold?.takenAt)} and ended without releasing it, so ${namesOf(waiters)} ${waiters.length > 1 ? 'wait' : 'waits'} for ever${at(first.place)}.`,
      ],
      remedy:
        'Release the lock on every way out of the thread, cancellation included, or make it a robust mutex.',
      places: placesOf(taking, waiting),
    });
  }
  const fork = forkOf(scene, first.pid);
  const forkedAt = placeOf(trace, fork);
  const isOwn = fork !== NONE && trace.thread.get(fork) === thread;
  return verdictOn(scene, waiters, {
    kind: 'deadlock',
    pattern: 'fork',
    title: `Deadlock: a fork copied ${thing.name} while it was held, and the child waits for it`,
    sentences: [
      `In the child process, ${first.name} waits ${forWhatAt(thing, first.place)}.`,
      `In the parent, ${holder} ${took} it${at(hold?.takenAt)} and still held it at the fork${at(forkedAt)}.`,
      isOwn
        ? "The child's copy is locked too, and the child has not released it."
        : 'A fork copies every lock but only the thread that calls it, so that holder does not exist in the child, and nothing there will release the lock.',
    ],
    remedy:
      'Use pthread_atfork to take the lock before the fork, and to release it in both parent and child. Or let the child call only async-signal-safe functions until exec, as posix_spawn does.',
    places: placesOf(waiting, taking, ['the fork', forkedAt]),
  });
}
