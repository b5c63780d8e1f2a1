/** The figures by which one trace is compared with others. They cover all of its locks. */
import { Durations } from '../analysis/durations';
import { walkSections, type Section } from '../analysis/sections';
import { lockTable } from '../analysis/survey';
import { fairnessFactor, UsageMeter } from '../analysis/usage';
import type { Breakdown, ComparedRun, Figures, Note } from '../protocol';
import { titleOf } from '../trace/names';
import { Flag, NONE } from '../trace/schema';
import { topologyOf } from '../trace/topology';
import type { Trace } from '../trace/trace';
import { breakdownOf } from '../virtual/breakdown';
import { meanBatch } from './batches';
import { tollsOf, type Toll } from './changes';
import { trafficFigures } from './traffic';

/** A thread with less than this part of the busiest one's turns and time does not compete. */
const BYSTANDER = 0.1;

export interface Measurement extends Omit<ComparedRun, 'label' | 'trace'> {
  title: string;
  notes: Note[];
  threads: number;
  cpus: number;
  tolls: Toll[];
}

interface Contender {
  turns: number;
  ns: number;
  from: number;
  to: number;
}

export function measure(trace: Trace): Measurement {
  const mainLock = lockTable(trace).ranked.at(0);
  const all = new UsageMeter();
  const waits = new Durations();
  const contenders = new Map<number, Contender>();
  let [from, to] = [Infinity, -Infinity];
  walkSections(trace, {}, (section) => {
    all.add(section);
    if (!section.counted) return;
    const began = trace.time.get(section.request === NONE ? section.acquire : section.request);
    const ended = trace.time.get(section.release === NONE ? section.acquire : section.release);
    from = Math.min(from, began);
    to = Math.max(to, ended);
    // glibc hides this wait inside the condition wait, so it would count against other locks only.
    if (!(trace.flags.get(section.acquire) & Flag.Condition)) waits.add(section.waitNs);
    if (section.lock === mainLock) compete(contenders, section, began, ended);
  });

  const { acquisitions, handoffs } = all.usage(0);
  const { sockets, cpus } = topologyOf(trace);
  const { p99, max } = waits.distribution();
  const vcpus = breakdownOf(trace) ?? undefined;
  const traffic = trafficFigures(trace.meta.traffic);
  const figures: Figures =
    mainLock === undefined || !(to > from)
      ? {}
      : {
          throughput: (acquisitions / (to - from)) * 1e9,
          durationNs: to - from,
          waitP99Ns: p99,
          waitMaxNs: max,
          ...fairnessOf(trace, mainLock, contenders),
          crossSocket: sockets.length > 1 ? handoffs.crossSocket / acquisitions : undefined,
          meanBatch: meanBatch(trace),
          ...guestFigures(vcpus),
          ...traffic.figures,
        };
  return {
    title: titleOf(trace),
    notes: trace.meta.notes,
    threads: contenders.size,
    cpus: cpus.length,
    acquisitions,
    mainLock: mainLock === undefined ? undefined : trace.locks[mainLock].name,
    exitStatus: trace.meta.exitStatus,
    figures,
    sectionTime: traffic.sectionTime,
    vcpus,
    tolls: tollsOf(trace),
  };
}

function guestFigures(vcpus: Breakdown | undefined): Figures {
  if (!vcpus) return {};
  const sum = (key: 'cpuNs' | 'inSections'): number =>
    vcpus.guests.reduce((total, guest) => total + guest[key], 0);
  const isShared = vcpus.guests.length > 1 && sum('cpuNs') > 0;
  return {
    sectionPreemptions: sum('inSections'),
    guestShare: isShared ? vcpus.guests[0].cpuNs / sum('cpuNs') : undefined,
  };
}

function compete(all: Map<number, Contender>, section: Section, from: number, to: number): void {
  let own = all.get(section.thread);
  if (!own) all.set(section.thread, (own = { turns: 0, ns: 0, from, to }));
  own.turns++;
  own.ns += to - from;
  own.to = to;
}

/** Only while all compete: over a whole run, threads with equal work always look equal. */
function fairnessOf(trace: Trace, lock: number, contenders: Map<number, Contender>): Figures {
  const most = (key: keyof Contender, among: Iterable<Contender>, sign = 1): number =>
    sign * [...among].reduce((best, own) => Math.max(best, sign * own[key]), -Infinity);
  const [turns, ns] = [most('turns', contenders.values()), most('ns', contenders.values())];
  const rivals = new Map(
    [...contenders].filter(([, own]) => own.turns >= BYSTANDER * turns || own.ns >= BYSTANDER * ns),
  );
  const range = { from: most('from', rivals.values()), to: most('to', rivals.values(), -1) };
  if (rivals.size < 2 || range.from >= range.to) return {};

  const shares = new Map([...rivals.keys()].map((thread) => [thread, { turns: 0, holdNs: 0 }]));
  walkSections(trace, { locks: [lock], range }, ({ thread, counted, holdNs }) => {
    const own = shares.get(thread);
    if (!own) return;
    own.turns += Number(counted);
    own.holdNs += holdNs;
  });
  const factor = (key: 'turns' | 'holdNs'): number | undefined =>
    fairnessFactor(Array.from(shares.values(), (own) => own[key])) ?? undefined;
  return { fairness: factor('turns'), usageFairness: factor('holdNs') };
}
