/** Hangs in which threads wait for each other through things that have no owner. */
import { appendTo } from '../../groups';
import { lineKey } from '../../trace/frames';
import { Kind, NONE } from '../../trace/schema';
import { cyclicComponents } from '../findings/graph';
import { placesOf } from '../findings/places';
import { blockersOf, isInPython } from './liveness';
import { originOf, type Pattern } from './patterns';
import { placeOf, type Scene, type Stance } from './scene';
import { at, nameAt, namesOf } from './words';

export interface Circle {
  members: Stance[];
  pattern: Pattern;
}

/** Pools whose every worker has queued a task, and waits for its result. */
export function starvedPools(scene: Scene, sleepers: readonly Stance[]): Circle[] {
  const { trace, history } = scene;
  const pools = new Map<number, { worker: Stance; submit: number }[]>();
  // Python's last signal is always the one that gives up the interpreter's lock.
  for (const worker of sleepers.filter((sleeper) => !isInPython(sleeper))) {
    const submit = submission(scene, worker);
    if (submit !== NONE) appendTo(pools, trace.lock.get(submit), { worker, submit });
  }
  return [...pools].flatMap(([queue, workers]): Circle[] => {
    const members = workers.map(({ worker }) => worker);
    const isMember = (thread: number): boolean =>
      members.some((member) => member.thread === thread);
    const origins = new Set(members.map(({ thread }) => originOf(scene, thread)));
    // Where one condition serves for tasks and results, the pool's clients wait on it too.
    const isShared = members.some(({ wait }) => wait?.thing.lock === queue);
    const isWorker = (thread: number): boolean =>
      scene.stances.has(thread) && (!isShared || origins.has(originOf(scene, thread)));
    const waited = [...(history.conditions.get(queue)?.everWaited ?? [])];
    if (waited.some((thread) => isWorker(thread) && !isMember(thread))) return [];
    const fromOutside = (lock = NONE): number[] =>
      [...(history.conditions.get(lock)?.signallers ?? [])].flatMap(([thread, signal]) =>
        origins.has(originOf(scene, thread)) ? [] : [signal],
      );
    const submittedAt = placeOf(trace, workers[0].submit);
    // An idle worker has signalled last and now waits too. But no client has sent that signal
    // through the same function, and what it waits for does come from outside the pool.
    const isSubmit = (signal: number): boolean =>
      !!submittedAt && placeOf(trace, signal)?.function === submittedAt.function;
    if (!fromOutside(queue).some(isSubmit)) return [];
    if (!isShared && members.some(({ wait }) => fromOutside(wait?.thing.lock).length > 0))
      return [];
    const isFull =
      !isShared && !!submittedAt && members[0].place?.function === submittedAt.function;
    const task = isFull
      ? `a task that waits for room to queue another${at(members[0].place)}`
      : `a task that has queued another${at(submittedAt)}, and waits for the result`;
    const pattern: Pattern = {
      id: 'pool-waits-on-itself',
      title: 'a thread pool waits on its own queue',
      sentences: [
        `${members.length > 1 ? `Each of the pool's ${members.length} workers` : "The pool's only worker"} is inside ${task}. No worker is left to take anything from the queue.`,
      ],
      remedy:
        'Do not wait inside a task for another task of the same pool. Run it in place, help with the queue while you wait, or give the inner tasks a pool of their own.',
      places: placesOf([`${members[0].name} queued a task`, submittedAt]),
      holdsDespite: (live) =>
        !isShared && !isFull && !live.some(({ thread }) => origins.has(originOf(scene, thread))),
    };
    return [{ members, pattern }];
  });
}

/** The thread's latest signal, if that was to a queue which the thread itself takes its work from. */
function submission(
  { trace, history }: Scene,
  { thread, wait, stack, pictured, pid }: Stance,
): number {
  const { recent } = history.threads[thread];
  const signals = recent.filter((event) => trace.kind.get(event) === Kind.Signal);
  const elsewhere = signals.find((event) => trace.lock.get(event) !== wait?.thing.lock);
  const signal = elsewhere ?? signals.at(0) ?? NONE;
  const queue = history.conditions.get(trace.lock.get(signal));
  if (!queue || pictured?.tid === pid) return NONE;
  const callers = stack.frames.slice(stack.user + 1).map((frame) => frame.function);
  const isInLoop = (event: number): boolean => {
    const place = placeOf(trace, event);
    return !!place && callers.includes(place.function);
  };
  const earlier = recent.filter((event) => event < signal);
  if (elsewhere === undefined) {
    // It waits on the queue's own condition, further inside the loop that waited there for work.
    const isTaking = (event: number): boolean =>
      trace.kind.get(event) === Kind.Wait &&
      trace.lock.get(event) === trace.lock.get(signal) &&
      isInLoop(event);
    return earlier.some(isTaking) ? signal : NONE;
  }
  if (queue.waiting.size > 0) return NONE;
  if (queue.everWaited.has(thread)) {
    const taking = earlier.find(
      (event) =>
        trace.kind.get(event) === Kind.Wait && trace.lock.get(event) === trace.lock.get(signal),
    );
    const isSamePlace =
      taking !== undefined &&
      placeOf(trace, taking)?.function === stack.frames.at(stack.user)?.function;
    return isSamePlace ? NONE : signal;
  }
  // It never found the queue empty. But a function that is still on its stack has locked it too.
  const [push = NONE, ...before] = earlier.filter(
    (event) => trace.kind.get(event) === Kind.Acquire,
  );
  const pushedAt = placeOf(trace, push);
  const isPop = (event: number): boolean => {
    const place = placeOf(trace, event);
    return (
      trace.lock.get(event) === trace.lock.get(push) &&
      !!place &&
      !!pushedAt &&
      lineKey(place) !== lineKey(pushedAt) &&
      (isInLoop(event) || calledFrom(event))
    );
  };
  const calledFrom = (event: number): boolean => {
    const site = trace.sites[trace.b.get(event)];
    return callers.includes(site.frames.at(site.user + 1)?.function ?? '');
  };
  return before.some(isPop) ? signal : NONE;
}

/** Semaphores that serve as locks, as Python's do, and are taken in conflicting orders. */
export function semaphoreCircles(scene: Scene, sleepers: readonly Stance[]): Circle[] {
  const { trace, history, stances } = scene;
  const takings = new Map<number, number>();
  for (const { thread, wait } of sleepers) {
    const taken =
      wait?.thing.kind === 'semaphore'
        ? (history.conditions.get(wait.thing.lock)?.taken ?? NONE)
        : NONE;
    if (taken !== NONE) takings.set(thread, taken);
  }
  const graph = new Map(
    Array.from(stances, ([thread, stance]) => {
      const taken = takings.get(thread);
      return [thread, taken === undefined ? blockersOf(stance) : [trace.thread.get(taken)]];
    }),
  );
  return cyclicComponents(graph).flatMap((threads): Circle[] => {
    const all = threads.flatMap((thread) => stances.get(thread) ?? []);
    const members = all.filter(({ thread }) => takings.has(thread));
    if (members.length < 2) return [];
    const taken = members.map(({ thread }) => takings.get(thread) ?? NONE);
    const took = (event: number): string =>
      `${stances.get(trace.thread.get(event))?.name} took ${trace.locks[trace.lock.get(event)].name}`;
    const pattern: Pattern = {
      id: 'semaphore-cycle',
      title: `${namesOf(all)} wait for semaphores that the others have taken`,
      sentences: [
        `${taken
          .slice(0, 4)
          .map((event) => nameAt(took(event), placeOf(trace, event)))
          .join('; ')}. ${taken.length > 2 ? 'None' : 'Neither'} has been posted since.`,
      ],
      remedy: 'These semaphores serve as locks. Take them in one fixed order everywhere.',
      places: placesOf(...taken.map((event) => [took(event), placeOf(trace, event)] as const)),
      holdsDespite: (live) =>
        !live.some(({ thread }) =>
          taken.some((event) =>
            history.conditions.get(trace.lock.get(event))?.signallers.has(thread),
          ),
        ),
    };
    return [{ members, pattern }];
  });
}
