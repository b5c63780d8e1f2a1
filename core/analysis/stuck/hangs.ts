/** Threads that nothing in the program can wake. An idle program has a thread that input would. */
import { appendTo } from '../../groups';
import { threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import { formatDuration, plural } from '../../units';
import { placesOf } from '../findings/places';
import { forkOf } from './absent-holders';
import { isLasting, jamsIn, jamVerdict } from './blocked-holders';
import { semaphoreCircles, starvedPools } from './circles';
import { awaitsAnyone, othersMayWake, stuckBehind, stuckThreads } from './liveness';
import { ownerlessLocks } from './ownerless-locks';
import { patternOf, type Pattern } from './patterns';
import { placeOf, type Scene, type Stance } from './scene';
import { verdictOn, type Verdict } from './verdict';
import { at, capitalised, doing, forWhat, namesOf, waitedNs } from './words';

/** While other threads run, a wait counts only after so long, or this share of a shorter run. */
const LONG_NS = 1e9;
const LONG_SHARE = 0.4;
const SHORTEST_NS = 200e6;
const CLAUSES_TOLD = 4;

interface Suspects {
  members: Stance[];
  pattern?: Pattern;
}

export interface Hangs {
  verdicts: Verdict[];
  /** Every thread that can never go on. */
  stuck: Set<number>;
}

/** `woken` went on after the picture. `deadlocked` explain whatever else stands still beside them. */
export function hangsIn(
  scene: Scene,
  woken: ReadonlySet<number>,
  deadlocked: readonly number[],
): Hangs {
  const suspects = suspectsIn(scene);
  const longNs = Math.max(SHORTEST_NS, Math.min(LONG_NS, scene.timeNs * LONG_SHARE));
  const certain = stuckThreads(scene, woken, new Set());
  const { stuck, condemned } = condemn(scene, suspects, woken, longNs);
  // A parent that only waits for a stuck child has its idle threads, as ever.
  const pidsOf = (threads: readonly number[]): number[] =>
    [...threads, ...stuckBehind(scene, threads)].map((thread) => scene.trace.threads[thread].pid);
  const explained = new Set(pidsOf(deadlocked));
  const isExplained = ({ pid, wait }: Stance): boolean => {
    const sharers = wait?.awaited?.sharedWith;
    return (
      explained.has(pid) || (Array.isArray(sharers) && sharers.some((one) => explained.has(one)))
    );
  };
  const open = suspects.filter(({ members }) =>
    members.every((member) => stuck.has(member.thread) && !isExplained(member)),
  );
  const verdicts: Verdict[] = [];
  const report = (verdict: Verdict): void => {
    verdicts.push(verdict);
    for (const pid of pidsOf(verdict.core)) explained.add(pid);
  };
  const tell = (group: Suspects): void =>
    report(
      hangVerdict(
        scene,
        group,
        open,
        group.members.every(({ thread }) => certain.has(thread)),
      ),
    );

  // What the history shows beyond doubt comes first, and what would fit an idle thread too, last.
  for (const group of open) if (group.pattern && !group.pattern.weak) tell(group);
  for (const jam of jamsIn(scene)) {
    const isStuck = stuck.has(jam.end.thread);
    if (isStuck ? !isExplained(jam.end) : isLasting(scene, jam, longNs))
      report(jamVerdict(scene, jam, certain.has(jam.end.thread)));
  }
  const weight = ({ members, pattern }: Suspects): number =>
    4 * Number(members.some(({ thread }) => condemned.has(thread))) +
    2 *
      Number(
        stuckBehind(
          scene,
          members.map(({ thread }) => thread),
        ).length > 0,
      ) +
    Number(pattern !== undefined);
  const weighed = open.map((group) => ({ group, weight: weight(group) }));
  for (const { group } of weighed.sort((x, y) => y.weight - x.weight))
    if (!group.members.some(isExplained)) tell(group);
  return { verdicts, stuck };
}

function suspectsIn(scene: Scene): Suspects[] {
  const sleepers = [...scene.stances.values()].filter(awaitsAnyone);
  const circles = semaphoreCircles(scene, sleepers);
  const isFree = (stance: Stance): boolean =>
    !circles.some(({ members }) => members.includes(stance));
  circles.push(...starvedPools(scene, sleepers.filter(isFree)));
  circles.push(...ownerlessLocks(scene, sleepers.filter(isFree)));
  const groups = new Map<string, Stance[]>();
  for (const sleeper of sleepers.filter(isFree))
    appendTo(groups, sleeper.wait?.thing.key ?? '', sleeper);
  return [
    ...circles,
    ...Array.from(groups.values(), (members) => {
      const thing = members[0].wait?.thing;
      return { members, pattern: thing && patternOf(scene, { thing, members }) };
    }),
  ];
}

/** Supposes each pattern to be a hang, and drops those for which a thread that could help is left. */
function condemn(
  scene: Scene,
  suspects: readonly Suspects[],
  woken: ReadonlySet<number>,
  longNs: number,
): { stuck: Set<number>; condemned: Set<number> } {
  const isPastHope = (stance: Stance): boolean =>
    waitedNs(scene, stance) >= longNs && !!stance.wait && !othersMayWake(stance.wait);
  let accused = suspects.filter(
    ({ members, pattern }) =>
      pattern?.holdsDespite &&
      members.every(isPastHope) &&
      !(pattern.weak && members.some(({ thread }) => woken.has(thread))),
  );
  for (;;) {
    const condemned = new Set(
      accused.flatMap(({ members }) => members.map(({ thread }) => thread)),
    );
    const stuck = stuckThreads(scene, woken, condemned);
    const upheld = accused.filter(({ members: [{ pid, wait }], pattern }) => {
      const sharers = wait?.awaited?.sharedWith;
      const isNear = (other: Stance): boolean =>
        other.pid === pid || (Array.isArray(sharers) && sharers.includes(other.pid));
      return pattern?.holdsDespite?.(
        [...scene.stances.values()].filter((other) => isNear(other) && !stuck.has(other.thread)),
      );
    });
    if (upheld.length === accused.length) return { stuck, condemned };
    accused = upheld;
  }
}

/** Threads that do the same at the same line share a clause. */
function clausesOf(stances: readonly Stance[]): string {
  const alike = new Map<string, Stance[]>();
  for (const stance of stances) appendTo(alike, doing(stance), stance);
  const clauses = Array.from(
    alike.values(),
    (group) => `${namesOf(group)} ${doing(group[0], group.length > 1)}`,
  );
  const untold = [...alike.values()].slice(CLAUSES_TOLD).flat().length;
  return `${clauses.slice(0, CLAUSES_TOLD).join('; ')}${untold > 0 ? `; and ${plural(untold, 'more thread waits', 'more threads wait')} too` : ''}.`;
}

function hangVerdict(
  scene: Scene,
  { members, pattern }: Suspects,
  all: readonly Suspects[],
  isCertain: boolean,
): Verdict {
  const [first] = members;
  const beside = all
    .flatMap((group) => group.members)
    .filter((other) => other.pid === first.pid && !members.includes(other));
  // Without a pattern, nothing says which of the sleepers is the one at fault.
  const core = pattern && !pattern.vague ? members : [...members, ...beside];
  const behind = stuckBehind(
    scene,
    core.map(({ thread }) => thread),
  ).flatMap((thread) => scene.stances.get(thread) ?? []);
  const told = pattern ?? unexplained(scene, core);
  const waits = new Map([...core, ...behind].map((stance) => [doing(stance), stance]));
  const places = [...waits.values()]
    .slice(0, CLAUSES_TOLD)
    .map(
      ({ name, wait, place, pictured }) =>
        [
          `${name} ${wait ? `waits ${forWhat(wait.thing)}` : `is in ${pictured?.call}`}`,
          place,
        ] as const,
    );
  return verdictOn(scene, core, {
    kind: 'hang',
    pattern: told.id,
    title: `Hang: ${told.title}`,
    sentences: [
      clausesOf([...core, ...behind]),
      ...told.sentences.map(capitalised),
      isCertain
        ? 'No thread is left that could end the wait.'
        : (pattern?.doubt ?? 'Other threads still run, but none of them has had a part in this.'),
    ],
    told: behind.map(({ thread }) => thread),
    remedy: told.remedy,
    places: [...placesOf(...places.slice(0, 1)), ...told.places, ...placesOf(...places.slice(1))],
    ...(isCertain ? {} : { likely: true }),
  });
}

/** What can be said where the history shows no pattern. */
function unexplained(scene: Scene, sleepers: readonly Stance[]): Pattern {
  const { trace, history, timeNs } = scene;
  const [first] = sleepers;
  const fork = forkOf(scene, first.pid);
  const isChild =
    scene.processes.get(first.pid)?.forked && fork !== NONE && !first.wait?.awaited?.sharedWith;
  const past = history.conditions.get(first.wait?.thing.lock ?? NONE);
  const signal = past?.lastSignal?.event ?? NONE;
  const sender = signal === NONE ? '' : threadName(trace, trace.thread.get(signal));
  const fate =
    signal !== NONE && history.threads[trace.thread.get(signal)].end !== NONE
      ? ', which has ended since'
      : '';
  const isWhole = trace.meta.coverage === 'all' && !trace.meta.truncated;
  const name = first.wait?.thing.name;
  const isOneWait = sleepers.every((other) => doing(other) === doing(first));
  const lastSignal =
    signal !== NONE
      ? [
          `The last signal on ${name} came ${formatDuration(timeNs - trace.time.get(signal))} before the end${at(placeOf(trace, signal))}, from ${sender}${fate}.`,
        ]
      : past && isWhole
        ? [`Nothing has ever signalled ${name}.`]
        : [];
  return {
    id: 'no-waker',
    title: `nothing can wake ${namesOf(sleepers)}${isOneWait ? `, which ${doing(first, sleepers.length > 1)}` : ''}`,
    sentences: [
      ...lastSignal,
      ...(isChild
        ? [
            `This process was forked${at(placeOf(trace, fork))}, and has none of its parent's other threads.`,
          ]
        : []),
    ],
    remedy:
      'Find the path on which the other side ends, or begins a wait of its own, without waking this one. At shutdown, set a flag under the mutex and wake all waiters.',
    places: placesOf([`${sender} sent the last signal`, placeOf(trace, signal)]),
  };
}
