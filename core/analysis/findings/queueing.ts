/** The two ways in which a queue goes wrong: it never drains, or it never moves for one thread. */
import type { Finding } from '../../protocol/findings';
import { eventsOfLock } from '../../trace/lock-index';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { formatCount, formatDuration, plural } from '../../units';
import { lockDetail } from '../lock-detail';
import { SectionWalker, type Section } from '../sections';
import { contendedLocks } from './contended-locks';
import { placesOf } from './places';

const CONVOY_HANDOFFS = 20;
const CONVOY_WAITERS = 2;

const STARVED_OVERTAKES = 32;
const STARVED_OVERTAKES_PER_THREAD = 8;
/** A starved wait is this long, or takes this part of the time in which the lock is used. */
const STARVED_NS = 100e6;
const STARVED_SHARE = 0.25;

export function findConvoysAndStarvation(trace: Trace): Finding[] {
  const walker = new SectionWalker(trace);
  return contendedLocks(trace).flatMap((lock) => {
    const watches = [new ConvoyWatch(trace, lock), new StarvationWatch(trace, lock)] as const;
    walker.walk(lock, (section) => {
      watches[0].see(section);
      watches[1].see(section);
    });
    return watches.flatMap((watch) => watch.findings());
  });
}

interface Run {
  first: number;
  handoffs: number;
  waitNs: number;
  waiters: number;
}

/** Looks for runs of hand-offs in which every thread waits, and leaves others waiting behind it. */
class ConvoyWatch {
  private run?: Run;
  private longest?: Run;
  private convoys = 0;
  private waitNs = 0;

  constructor(
    private readonly trace: Trace,
    private readonly lock: number,
  ) {}

  see({ acquire, previous, thread, contended, waitersLeft, waitNs }: Section): void {
    if (acquire === NONE) return;
    const handedOff = previous !== NONE && this.trace.thread[previous] !== thread;
    if (!handedOff || !contended || waitersLeft < CONVOY_WAITERS) {
      if (this.run) this.endRun(this.run);
      return;
    }
    const run = (this.run ??= { first: acquire, handoffs: 0, waitNs: 0, waiters: 0 });
    run.handoffs++;
    run.waitNs += waitNs;
    run.waiters += waitersLeft;
  }

  private endRun(run: Run): void {
    this.run = undefined;
    if (run.handoffs < CONVOY_HANDOFFS) return;
    this.convoys++;
    this.waitNs += run.waitNs;
    if (run.handoffs > (this.longest?.handoffs ?? 0)) this.longest = run;
  }

  findings(): Finding[] {
    if (this.run) this.endRun(this.run);
    if (!this.longest) return [];
    const { trace, convoys } = this;
    const { first, handoffs, waitNs, waiters } = this.longest;
    const lock = lockRef(trace, this.lock);
    const others = convoys > 1 ? ` That is the longest of ${formatCount(convoys)} convoys.` : '';
    return [
      {
        kind: 'convoy',
        severity: 'warning',
        title: `Threads move through ${lock.name} in a convoy`,
        message: `For ${formatCount(handoffs)} hand-offs in a row the queue never drained. Each thread waited ${formatDuration(waitNs / handoffs)} on average and left about ${plural(Math.round(waiters / handoffs), 'other')} waiting, so all of them ran at the pace of the lock.${others}`,
        remedy:
          'Give the queue a chance to drain: come back to the lock less often, do more for each acquisition, split the lock, or use no more threads than CPUs.',
        lostNs: this.waitNs,
        position: first + 1,
        lock,
        places: placesOf(['the convoy passes here', locationOfSite(trace, trace.b[first])]),
      },
    ];
  }
}

/** Looks for long waits during which later arrivals got the lock again and again. */
class StarvationWatch {
  private readonly leastOvertakes: number;
  private readonly leastNs: number;
  private worst?: Section;
  private waits = 0;
  private waitNs = 0;

  constructor(
    private readonly trace: Trace,
    private readonly lock: number,
  ) {
    const users = lockDetail(trace, lock).threads.length;
    const events = eventsOfLock(trace, lock);
    const span = trace.time[events[events.length - 1]] - trace.time[events[0]];
    this.leastOvertakes = Math.max(STARVED_OVERTAKES, STARVED_OVERTAKES_PER_THREAD * users);
    this.leastNs = Math.min(STARVED_NS, STARVED_SHARE * span);
  }

  see(section: Section): void {
    if (section.overtaken < this.leastOvertakes || section.waitNs < this.leastNs) return;
    this.waits++;
    this.waitNs += section.waitNs;
    if (section.waitNs > (this.worst?.waitNs ?? -1)) this.worst = { ...section };
  }

  findings(): Finding[] {
    if (!this.worst) return [];
    const { trace, waits } = this;
    const { thread, site, read, request, acquire, overtaken, waitNs } = this.worst;
    const lock = lockRef(trace, this.lock);
    const who = threadName(trace, thread);
    const never = acquire === NONE ? ', and never got it' : '';
    const others = waits > 1 ? ` That is the worst of ${formatCount(waits)} such waits.` : '';
    const readersPass = !read && lockDetail(trace, this.lock).kind.includes('rw');
    return [
      {
        kind: 'starvation',
        severity: 'warning',
        title: `${who} starves on ${lock.name}`,
        message: `${who} waited ${formatDuration(waitNs)}${inSite(trace, site)}${never}. Meanwhile threads that had asked later got the lock ${formatCount(overtaken)} times.${others}`,
        remedy: readersPass
          ? 'Use a lock that prefers writers or takes turns, for example with PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP.'
          : 'Use a lock that serves in order of arrival, such as a ticket or MCS lock, or keep the other threads from taking it again straight after they release it.',
        lostNs: this.waitNs,
        position: request + 1,
        lock,
        places: placesOf([`${who} waits here`, locationOfSite(trace, site)]),
      },
    ];
  }
}
