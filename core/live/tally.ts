/** Sums up the steps of a recording. Each step's figures come from the analyses that the report uses. */
import { gatesPass } from '../analysis/causes/gates';
import { waitingOf, waitingPass } from '../analysis/causes/pass';
import { classRows } from '../analysis/causes/summary';
import { classesOf } from '../analysis/classes';
import { findSlowness } from '../analysis/findings/slowness';
import { surveyPass } from '../analysis/survey';
import { noTotals } from '../analysis/usage';
import type { ClassRow, LiveClass, LiveView, ThreadTime, Totals } from '../protocol';
import { titleOf } from '../trace/names';
import { Kind } from '../trace/schema';
import { durationOf, positionAt, type Trace } from '../trace/trace';
import { Pass } from '../trace/walk';
import { plural } from '../units';
import type { Step } from './follower';

const CLASSES_SHOWN = 12;
const CLASSES_KEPT = 256;
const FIRST_BIN_NS = 1e9;
/** With more, each two become one. */
const MOST_BINS = 240;
const FIGURES = ['acquisitions', 'contended', 'waitNs', 'holdNs'] as const;
const STATES = ['runningNs', 'preemptedNs', 'lockNs', 'signalNs', 'blockedNs'] as const;

export class Tally {
  private binNs = FIRST_BIN_NS;
  private sampled = false;
  /** Their bins hold nanoseconds. */
  private readonly classes = new Map<string, LiveClass>();
  private readonly states = byState((): number[] => []);

  add(step: Step, events: number): LiveView {
    const { trace, from, to, isWhole } = step;
    Pass.runTogether(trace, [surveyPass, gatesPass, waitingPass]);
    while (to > MOST_BINS * this.binNs) this.widenBins();
    this.sampled ||= !isWhole;
    const scale = isWhole ? 1 : (to - from) / Math.max(durationOf(trace), 1);
    const { time } = waitingOf(trace);
    for (const state of STATES) this.spread(this.states[state], step, scale * time[state]);
    for (const one of this.classes.values()) one.latest = noTotals();
    for (const row of newRows(trace)) this.addRow(row, step, scale);

    const ranked = [...this.classes.values()].sort(
      (x, y) =>
        y.latest.waitNs - x.latest.waitNs ||
        y.total.waitNs - x.total.waitNs ||
        y.total.holdNs - x.total.holdNs,
    );
    for (const { name } of ranked.slice(CLASSES_KEPT)) this.classes.delete(name);
    const averaged = (bins: number[]): number[] =>
      Array.from({ length: Math.ceil(to / this.binNs) }, (_, bin) => {
        const width = Math.min(this.binNs, to - bin * this.binNs);
        return Number(((bins[bin] ?? 0) / width).toPrecision(3));
      });
    return {
      title: titleOf(trace),
      elapsedNs: to,
      latestNs: to - from,
      events,
      threads: trace.threads.length - trace.census.kinds[Kind.ThreadEnd],
      answer: answerOf(trace, time, standingStill(ranked, to - from)),
      sampled: this.sampled,
      hasScheduling: trace.meta.scheduling !== 'none',
      time: byState((state) => this.states[state].reduce((sum, ns) => sum + ns, 0)),
      binNs: this.binNs,
      states: byState((state) => averaged(this.states[state])),
      classes: ranked.slice(0, CLASSES_SHOWN).map((one) => ({
        ...one,
        total: { ...one.total },
        waiters: averaged(one.waiters),
        holders: averaged(one.holders),
      })),
      classCount: ranked.length,
    };
  }

  private addRow(row: ClassRow, step: Step, scale: number): void {
    const { name } = row;
    const blank = { name, locks: 0, total: noTotals(), latest: noTotals() };
    const known = this.classes.get(name) ?? { ...blank, waiters: [], holders: [] };
    this.classes.set(name, known);
    known.locks = Math.max(known.locks, row.locks);
    for (const totals of [known.total, known.latest] satisfies Totals[])
      for (const figure of FIGURES) totals[figure] += Math.round(scale * row[figure]);
    this.spread(known.waiters, step, scale * row.waitNs);
    this.spread(known.holders, step, scale * row.holdNs);
  }

  private spread(bins: number[], { from, to }: Step, ns: number): void {
    const { binNs } = this;
    for (let bin = Math.floor(from / binNs); bin * binNs < to; bin++) {
      const overlap = Math.min(to, (bin + 1) * binNs) - Math.max(from, bin * binNs);
      bins[bin] = (bins[bin] ?? 0) + (ns * overlap) / (to - from);
    }
  }

  private widenBins(): void {
    this.binNs *= 2;
    const ofClasses = [...this.classes.values()].flatMap((one) => [one.waiters, one.holders]);
    for (const bins of [...Object.values(this.states), ...ofClasses])
      bins.splice(0).forEach((ns, bin) => (bins[bin >> 1] = (bins[bin >> 1] ?? 0) + ns));
  }
}

function byState<Value>(make: (state: keyof ThreadTime) => Value): Record<keyof ThreadTime, Value> {
  const entries = STATES.map((state) => [state, make(state)]);
  return Object.fromEntries(entries) as Record<keyof ThreadTime, Value>;
}

/** The acquisitions that were carried over have been counted already. */
function newRows(trace: Trace): ClassRow[] {
  const rows = new Map(classRows(trace).map((row) => [row.class, row]));
  const { ofLock } = classesOf(trace);
  for (let event = positionAt(trace, 0) - 1; event >= 0; event--) {
    const row = trace.kind.get(event) === Kind.Acquire && rows.get(ofLock[trace.lock.get(event)]);
    if (row) row.acquisitions--;
  }
  return [...rows.values()].filter(({ parks }) => !parks);
}

/** Tells of the locks that were waited for all through a step, and that nobody got. */
function standingStill(classes: LiveClass[], stepNs: number): string | undefined {
  const still = classes.filter(
    ({ latest }) => latest.acquisitions === 0 && latest.waitNs > 0.9 * stepNs,
  );
  if (still.length === 0) return undefined;
  const waiters = Math.round(still.reduce((sum, { latest }) => sum + latest.waitNs, 0) / stepNs);
  const others = still.length > 2 ? plural(still.length - 1, 'more lock') : still.at(1)?.name;
  const locks = others
    ? `${still[0].name} and ${others}, which do`
    : `${still[0].name}, which does`;
  return `${plural(waiters, 'thread waits', 'threads wait')} for ${locks} not change hands`;
}

function answerOf(trace: Trace, { lockNs }: ThreadTime, still?: string): string {
  const first = findSlowness(trace, undefined, false).find(({ minor }) => !minor);
  return (
    first?.title ?? still ?? (lockNs > 0 ? 'Nothing stands out' : 'No thread waits for a lock')
  );
}
