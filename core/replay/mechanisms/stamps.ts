/** Timestamps from a shared counter or from Ordo, and the waits and aborts that uncertainty causes. */
import type { StampsView, Stamper } from '../../protocol/mechanisms';
import { Kind, NONE } from '../../trace/schema';
import { formatCount, formatDuration } from '../../units';
import { numberSetting, type Mechanism } from '../mechanism';
import { choice, type Step } from '../step';

const STAMPS_KEPT = 12;

interface StampsState extends Omit<StampsView, 'threads'> {
  threads: Map<number, Stamper>;
  /** The largest stamp so far. */
  latest: { thread: number; stamp: number } | null;
}

/** Stamps wrap at 2^31. */
function minus(x: number, y: number): number {
  return ((x - y) << 1) >> 1;
}

function stamperOf(own: StampsState, thread: number): Stamper {
  let stamper = own.threads.get(thread);
  if (!stamper) own.threads.set(thread, (stamper = { thread, state: 'idle', stamp: null }));
  return stamper;
}

/** How much smaller the stamp is than an earlier one, if the boundary makes that a certain order. */
function misorderOf({ latest, boundaryNs }: StampsState, step: Step): number {
  // Only a simulated event has the very time at which its clock was read.
  if (boundaryNs === null || !latest || !step.trace.meta.machine) return 0;
  const behind = minus(latest.stamp, step.a);
  return behind > boundaryNs ? behind : 0;
}

function describeMisorder(own: StampsState, step: Step): string {
  return `${step.who} draws its stamp after ${step.name(own.latest?.thread ?? NONE)} did, yet it is ${formatDuration(misorderOf(own, step))} smaller, and a boundary of ${formatDuration(own.boundaryNs ?? 0)} calls it certainly earlier`;
}

function draw(own: StampsState, step: Step): void {
  const { thread, a: stamp } = step;
  const isMisordered = misorderOf(own, step) > 0;
  if (isMisordered) step.fail('ordo-boundary', describeMisorder(own, step), own.latest?.thread);
  own.window = own.boundaryNs === null ? null : { around: stamp, kind: 'stamp' };
  if (isMisordered) own.window = { around: stamp, kind: 'misordered', other: own.latest?.stamp };
  if (!own.latest || minus(stamp, own.latest.stamp) >= 0) own.latest = { thread, stamp };
  Object.assign(stamperOf(own, thread), { state: 'running', stamp });
  if (own.recent.push({ thread, stamp }) > STAMPS_KEPT) own.recent.shift();
  own.totals.stamps++;
}

function abort(own: StampsState, step: Step): void {
  stamperOf(own, step.thread).state = 'aborted';
  own.totals[choice('abort', step.a) === 'uncertain' ? 'uncertainAborts' : 'otherAborts']++;
}

function narrateStamp(own: StampsState, step: Step): string {
  const purpose = choice('stamp', step.b);
  const use = purpose === 'log' ? 'for its log' : `to ${purpose ?? 'begin'}`;
  if (own.boundaryNs === null)
    return `${step.who} gets stamp ${formatCount(step.a)} ${use}, from the one counter whose cache line every thread needs.`;
  if (misorderOf(own, step) > 0) return `${describeMisorder(own, step)}.`;
  return own.threads.get(step.thread)?.state === 'waiting'
    ? `${step.who}'s clock has left the window, and gives it stamp ${formatCount(step.a)} ${use}.`
    : `${step.who} reads stamp ${formatCount(step.a)} ${use} from its own core's clock; no cache line moves.`;
}

const ABORTS = {
  conflict: 'another transaction has got to one of its records',
  uncertain: 'that write may have come after its start, and to guess would be unsafe',
  'too-old': 'the version that it needs is no longer kept',
} as const;

const ANOMALIES = {
  'torn-read': 'has committed, although the two accounts that it read do not add up',
  'out-of-order': 'has applied two updates of a page in the wrong order',
} as const;

function describeAnomaly(step: Step): string {
  return `${step.who} ${ANOMALIES[choice('anomaly', step.a) ?? 'torn-read']}`;
}

export const stamps: Mechanism<StampsState> = {
  revealedBy: [Kind.Stamp],

  initial: (info) => ({
    boundaryNs: numberSetting(info, 'boundaryNs'),
    measuredNs: numberSetting(info, 'measuredNs'),
    threads: new Map(),
    recent: [],
    latest: null,
    window: null,
    totals: { stamps: 0, waits: 0, uncertainAborts: 0, otherAborts: 0, commits: 0, wrong: 0 },
  }),

  apply(own, _lock, step) {
    switch (step.kind) {
      case Kind.Acquire:
        stamperOf(own, step.thread).state = 'running';
        break;
      case Kind.Stamp:
        draw(own, step);
        break;
      case Kind.StampWait:
        stamperOf(own, step.thread).state = 'waiting';
        own.window = { around: step.a, kind: 'awaited' };
        own.totals.waits++;
        break;
      case Kind.Uncertain:
        stamperOf(own, step.thread).state = 'unsure';
        own.window = { around: step.a, kind: 'unsure', other: step.b };
        break;
      case Kind.Abort:
        abort(own, step);
        break;
      case Kind.Anomaly:
        step.fail('wrong-result', describeAnomaly(step));
        stamperOf(own, step.thread).state = 'wrong';
        own.totals.wrong++;
        break;
      case Kind.Release: {
        const stamper = stamperOf(own, step.thread);
        if (stamper.state !== 'aborted') own.totals.commits++;
        if (stamper.state !== 'aborted' && stamper.state !== 'wrong') stamper.state = 'idle';
        break;
      }
      default:
    }
  },

  narrate(own, _lock, step) {
    const { who } = step;
    const boundary = formatDuration(own.boundaryNs ?? 0);
    const hasAborted = own.threads.get(step.thread)?.state === 'aborted';
    switch (step.kind) {
      case Kind.Acquire:
        return hasAborted ? `${who} tries its transaction again.` : `${who} begins an operation.`;
      case Kind.Release:
        return hasAborted ? `${who} has rolled back, and pauses.` : `${who}'s operation is done.`;
      case Kind.Stamp:
        return narrateStamp(own, step);
      case Kind.StampWait:
        return `${who} must be certainly later than ${formatCount(step.a)}, so it waits until its clock is more than ${boundary} past that.`;
      case Kind.Uncertain:
        return `${who} compares its stamp with a write's. They are ${formatDuration(Math.abs(minus(step.a, step.b)))} apart, within the boundary of ${boundary}, so it cannot tell which came first.`;
      case Kind.Abort:
        return `${who} aborts: ${ABORTS[choice('abort', step.a) ?? 'conflict']}.`;
      case Kind.Anomaly:
        return `A wrong result: ${describeAnomaly(step)}.`;
      default:
        return undefined;
    }
  },

  show({ boundaryNs, measuredNs, threads, recent, window, totals }, _lock, view) {
    view.stamps = {
      boundaryNs,
      measuredNs,
      threads: Array.from(threads.values(), (stamper) => ({ ...stamper })),
      recent: [...recent],
      window,
      totals: { ...totals },
    };
    view.word = boundaryNs === null ? 'a shared counter' : "each core's clock";
  },

  threads: (own) => own.threads.keys(),
};
