/** A scene as the report, the viewer and the debugger show it. */
import type { StandingThread, Standstill, WaitTarget } from '../../protocol/standstill';
import { listNames, threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import { awaitsSignal, childrenAwaited, othersMayWake } from './liveness';
import type { Scene, Stance, Thing } from './scene';
import type { Verdict } from './verdict';
import { doing, isHeldKind, shortStack, waitedNs } from './words';

const ORDER: readonly StandingThread['stuck'][] = ['deadlock', 'hang', 'behind', null];
const SLEEPS = /sleep|^restart_syscall$/;
const WAITS_FOR_SIGNAL = /^(pause|rt_sig\w+)$/;
export const SIGNAL_HANDLER = 'a signal handler';

export function describeStandstill(
  scene: Scene,
  verdicts: readonly Verdict[],
  stuck: ReadonlySet<number>,
): Standstill {
  const { trace, history, timeNs } = scene;
  const roles = new Map<number, StandingThread['stuck']>();
  for (const thread of [...stuck, ...verdicts.flatMap(({ behind }) => behind)])
    roles.set(thread, 'behind');
  for (const { core, finding } of verdicts)
    for (const thread of core) roles.set(thread, finding.kind === 'deadlock' ? 'deadlock' : 'hang');
  const livePids = new Set(
    [...scene.stances.values()].filter(({ thread }) => !roles.has(thread)).map(({ pid }) => pid),
  );

  const stances = [...scene.stances.values()].filter(
    ({ pictured, wait, thread }) => pictured ?? wait ?? history.threads[thread].end === NONE,
  );
  const threads = stances.map((stance): StandingThread => {
    const { thread, name, pid, pictured, wait, sinceNs, atLeast, place, stack } = stance;
    const isSpinning =
      wait && pictured && (pictured.state === 'running' || pictured.call === 'sched_yield');
    return {
      thread,
      tid: trace.threads[thread].tid,
      pid,
      name,
      state: isSpinning ? 'spinning' : (pictured?.state ?? (wait ? 'blocked' : 'running')),
      stuck: roles.get(thread) ?? null,
      activity: doing({ ...stance, place: null }),
      call: pictured?.call ?? null,
      waitsOn: wait ? targetOf(wait.thing) : null,
      timed: wait?.timed ?? !!pictured?.timed,
      sinceNs,
      waitedNs: waitedNs(scene, stance),
      atLeast,
      location: place,
      holds: stance.holds.map(({ thing, read, takenAt, event }) => ({
        ...targetOf(thing),
        read,
        takenAt,
        sinceNs:
          event === NONE || trace.picture?.reason === 'attach' ? null : trace.time.get(event),
      })),
      freedBy: freedBy(scene, stance, livePids.has(pid) && !roles.has(thread)),
      stack: stack.frames,
      essentialStack: shortStack(stack.frames),
    };
  });
  const rank = ({ stuck: role, holds, waitsOn }: StandingThread): number =>
    3 * ORDER.indexOf(role) + (holds.length > 0 ? 0 : waitsOn ? 1 : 2);
  threads.sort((x, y) => rank(x) - rank(y) || x.thread - y.thread);
  const reason = scene.processes.size > 0 ? (trace.picture?.reason ?? null) : null;
  return { reason, position: history.position, timeNs, threads };
}

function targetOf({ key, kind, name, lock }: Thing): WaitTarget {
  return { key, kind, name, lock: lock === NONE ? null : lock };
}

type FreedBy = StandingThread['freedBy'];

function by(
  who: string,
  why = '',
  threads: number[] = [],
  relation: FreedBy['relation'] = null,
): FreedBy {
  return { who, text: who + why, threads, relation };
}

function namesIn({ trace }: Scene, threads: readonly number[]): string {
  return listNames(threads.map((thread) => threadName(trace, thread)));
}

/** For a thread that waits on no futex. */
function endOfCall(scene: Scene, stance: Stance): FreedBy {
  const { call = '', timed, state } = stance.pictured ?? {};
  const children = childrenAwaited(scene, stance);
  if (children.length > 0)
    return by('the end of a child', `: ${namesIn(scene, children)}`, children, 'ends');
  if (state !== 'blocked') return by('');
  if (SLEEPS.test(call)) return by('the end of its sleep');
  if (WAITS_FOR_SIGNAL.test(call)) return by('a signal', timed ? ', or its timeout' : '');
  return by(timed ? "the call's end, or its timeout" : "the call's other end");
}

function freedBy(scene: Scene, stance: Stance, mayBeWoken: boolean): FreedBy {
  const { wait } = stance;
  if (!wait) return endOfCall(scene, stance);
  const or = wait.timed ? ', or its timeout' : '';
  if (wait.gone) {
    const holder = wait.gone.thread === NONE ? '' : `, ${namesIn(scene, [wait.gone.thread])},`;
    const fate = wait.gone.why === 'fork' ? 'stayed behind in the parent process' : 'has ended';
    return by('nobody', `: its holder${holder} ${fate}`);
  }
  const blockers = [...wait.blockers.keys()];
  if (wait.thing.kind === 'thread')
    return by(`the end of ${wait.thing.name}`, or, blockers, 'ends');
  if (blockers.length > 0) {
    const isQueued = [...wait.blockers.values()].every((hold) => hold?.queued);
    const holder = `its ${blockers.length > 1 ? 'holders' : 'holder'}${wait.awaited?.ownerInferred ? ', going by the call stacks' : ''}`;
    return by(
      namesIn(scene, blockers),
      `, ${isQueued ? 'waiting ahead of it to write' : holder}${or}`,
      blockers,
      isQueued ? 'queues' : 'holds',
    );
  }
  if (othersMayWake(wait)) return by('another process', or);

  const past = scene.history.conditions.get(wait.thing.lock)?.signallers.keys() ?? [];
  const signallers = [...past].filter(
    (thread) => thread !== stance.thread && scene.stances.has(thread),
  );
  const before = signallers.length > 0 ? `; ${namesIn(scene, signallers)} signalled it before` : '';
  const anyone = isHeldKind(wait.thing)
    ? 'its holder, which is not known'
    : 'any thread that still runs';
  const waker = awaitsSignal(scene, stance) ? `${SIGNAL_HANDLER}, or ${anyone}` : anyone;
  return by(
    mayBeWoken || wait.timed ? waker : 'nobody that can still run',
    or + before,
    signallers,
    before ? 'signals' : null,
  );
}
