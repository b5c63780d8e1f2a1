/** The variables that a lock's mechanisms add to it. */
import type { LockView } from '../protocol/frame';
import { duration, list, show, type Members, type Value } from './values';

export interface Surroundings {
  now: number;
  /** `more` adds members to the thread's own. */
  thread: (thread: number | null, more?: Members) => Value;
  lock: (lock: number | null) => Value;
}

type Part = (view: LockView, around: Surroundings) => Members;

function threads(all: readonly number[], { thread }: Surroundings): Value {
  return list(all.map((one) => thread(one)));
}

const ofQueues: Part = ({ shuffling, secondary, race, hierarchy }, around) => ({
  ...(shuffling && {
    shuffler: () => around.thread(shuffling.shuffler),
    scanned: () => around.thread(shuffling.scanned),
    batch: () => shuffling.batch,
    batchLimit: () => shuffling.limit,
    policy: () => shuffling.policy ?? null,
  }),
  ...(secondary && {
    secondary: () => threads(secondary.queue, around),
    overtaken: () => secondary.overtaken,
    batchLimit: () => secondary.limit,
  }),
  ...(race && { failedSwaps: () => race.failedWrites }),
  ...(race?.bit !== undefined && { bit: () => race.bit ?? null }),
  ...(hierarchy && {
    globalOwner: () => hierarchy.owner,
    turns: () => hierarchy.turns,
    batchLimit: () => hierarchy.limit,
    cohorts: () =>
      list(
        hierarchy.cohorts.map(({ socket, leader, queue, waitsForGlobal }) => ({
          type: 'struct',
          text: `socket ${socket}: ${show(threads(queue, around))}`,
          members: () => ({
            socket: () => socket,
            leader: () => around.thread(leader),
            queue: () => threads(queue, around),
            waitsForGlobal: () => waitsForGlobal,
          }),
        })),
      ),
  }),
});

const ofWaiting: Part = ({ parking, phases }, around) => ({
  ...(parking && {
    parked: () => threads(parking.parked, around),
    wokenEarly: () => threads(parking.wokenEarly, around),
  }),
  ...(phases && {
    phase: () => phases.recent.at(-1)?.kind ?? null,
    gate: () => around.thread(phases.gate),
    writerWaiting: () => around.thread(phases.writerWaiting),
  }),
});

const ofDelegation: Part = ({ combining, delegation, jobs, publication, server }, around) => ({
  ...(combining && {
    combiner: () => around.thread(combining.combiner),
    served: () => threads(combining.served, around),
    batch: () => combining.count,
    batchLimit: () => combining.limit,
  }),
  ...(delegation && {
    prefetched: () => around.thread(delegation.prefetched),
    releaseWaitsFor: () => around.lock(delegation.releaseWaitsFor?.lock ?? null),
  }),
  ...(jobs && { emptyNodeFrom: () => around.thread(jobs.emptyNodeFrom) }),
  ...(publication && {
    records: () =>
      list(
        publication.records.map(({ thread, hasJob, age }) =>
          around.thread(thread, { hasJob: () => hasJob, age: () => age }),
        ),
      ),
    pass: () => publication.pass,
    scanned: () => around.thread(publication.cursor),
    evicted: () => threads(publication.evicted, around),
  }),
  ...(server && {
    server: () => around.thread(server.thread),
    serves: () => list(server.locks.map(({ lock }) => around.lock(lock))),
    slots: () =>
      list(
        server.slots.map(({ thread, slot, lock, running }) =>
          around.thread(thread, {
            slot: () => slot,
            lock: () => around.lock(lock),
            running: () => running,
          }),
        ),
      ),
  }),
});

const ofUsage: Part = ({ ranking, bans, slice, shares }, around) => {
  const left = (until = 0): Value => duration(Math.max(until - around.now, 0));
  return {
    ...(ranking && {
      prepared: () => threads(ranking.prepared, around),
      ranked: () =>
        list(
          ranking.ranked.map(({ thread, usageNs, levels }) =>
            around.thread(thread, { usage: () => duration(usageNs), levels: () => levels }),
          ),
        ),
    }),
    ...(bans && {
      banned: () =>
        list(
          bans.map(({ thread, until }) => around.thread(thread, { banLeft: () => left(until) })),
        ),
    }),
    ...(slice && {
      sliceOwner: () => around.thread(slice.current?.thread ?? null),
      sliceLeft: () => left(slice.current?.until),
    }),
    ...(shares && {
      shares: () =>
        list(
          shares.map(({ thread, sections, lockNs, combiningNs }) =>
            around.thread(thread, {
              sections: () => sections,
              lockTime: () => duration(lockNs),
              combiningTime: () => duration(combiningNs),
            }),
          ),
        ),
    }),
  };
};

const ofSetApart: Part = ({ pending, passive, liveness, lingering }, around) => ({
  ...(pending && { pending: () => around.thread(pending.thread) }),
  ...(passive && {
    passive: () => threads(passive.threads, around),
    turns: () => passive.turns,
    batchLimit: () => passive.limit,
  }),
  ...(liveness && {
    passedOver: () =>
      list(
        liveness.passedOver.map(({ thread, silentNs }) =>
          around.thread(thread, { silent: () => duration(silentNs) }),
        ),
      ),
  }),
  ...(lingering && {
    sleepers: () => threads(lingering.sleepers, around),
    lingering: () => threads(lingering.lingering, around),
  }),
});

const ofSockets: Part = ({ links, snodes, counts, bias, answers }, around) => ({
  ...(links && { globalQueue: () => list(links.waiting) }),
  ...(snodes && { socketParts: () => list(snodes.map(({ socket }) => socket)) }),
  ...(counts && { readerCounts: () => list(counts.sockets.map(({ readers }) => readers.length)) }),
  ...(bias && {
    bias: () => bias.state,
    visibleReaders: () =>
      list(bias.readers.map(({ thread, slot }) => around.thread(thread, { slot: () => slot }))),
    revoker: () => around.thread(bias.revoker),
    fastReads: () => bias.totals.fast,
    slowReads: () => bias.totals.slow,
  }),
  ...(answers && {
    answers: () => answers.totals.answers,
    responseWrites: () => answers.totals.writes,
  }),
});

const ofClocks: Part = ({ stamps }, around): Members => {
  if (!stamps) return {};
  const { boundaryNs, measuredNs, window, recent, totals } = stamps;
  return {
    stamp: () => window?.around ?? recent.at(-1)?.stamp ?? null,
    otherStamp: () => window?.other ?? null,
    boundary: () => (boundaryNs === null ? null : duration(boundaryNs)),
    measuredBoundary: () => (measuredNs === null ? null : duration(measuredNs)),
    stamps: () =>
      list(recent.map(({ thread, stamp }) => around.thread(thread, { stamp: () => stamp }))),
    aborts: () => totals.uncertainAborts + totals.otherAborts,
    wrongResults: () => totals.wrong,
  };
};

export function mechanismMembers(view: LockView, around: Surroundings): Members {
  return {
    ...ofQueues(view, around),
    ...ofDelegation(view, around),
    ...ofWaiting(view, around),
    ...ofUsage(view, around),
    ...ofSetApart(view, around),
    ...ofSockets(view, around),
    ...ofClocks(view, around),
  };
}
