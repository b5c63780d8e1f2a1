/** A lock is held up because a scheduler keeps a thread, or its whole vCPU, from running. */
import type { Case, Finding, FindingKind } from '../../protocol';
import { inSite, locationOfSite, lockRef, threadName } from '../../trace/names';
import { NONE } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { formatCount, formatDuration, plural } from '../../units';
import { incidentOf, vcpuIncidents, type Incident } from '../vcpu-incidents';
import { absencesOf, addDelay, isDelay, type Delays } from '../absences';
import { lockTable } from '../survey';
import { placesOf } from './places';

/** Of the lock's waiting. */
const WARNING_SHARE = 0.1;

interface Wording {
  kind: FindingKind;
  /** Who was hit. The lock's name follows. */
  victim: string;
  /** What the thread was doing. The place follows. */
  during: string;
  remedy: string;
}

const MORE_CPUS = 'Give the guest physical CPUs of its own, or fewer vCPUs';
const HOLDER = {
  kind: 'holder-preemption',
  victim: 'the holder of',
  during: 'inside a critical section that began',
} as const;

const WORDINGS: Readonly<Record<Case, Wording>> = {
  'spinning-holder': {
    ...HOLDER,
    remedy: `${MORE_CPUS}. Otherwise shorten the critical section, or let waiters yield while the holder's vCPU is descheduled.`,
  },
  'blocking-holder': {
    ...HOLDER,
    remedy: `${MORE_CPUS}. Shorter critical sections are hit less often.`,
  },
  reader: {
    kind: 'reader-preemption',
    victim: 'a reader of',
    during: 'inside a critical section that began',
    remedy: `${MORE_CPUS}. Shorter read-side critical sections are hit less often.`,
  },
  'rcu-reader': {
    kind: 'rcu-reader-preemption',
    victim: 'an RCU reader of',
    during: 'inside a read-side critical section that began',
    remedy: `${MORE_CPUS}, or free old versions in a callback, so that no thread waits for a grace period.`,
  },
  interrupt: {
    kind: 'interrupt-preemption',
    victim: 'a handler of',
    during: 'inside an interrupt handler that began',
    remedy: `${MORE_CPUS}, or batch the requests, so that fewer interrupts are waited for.`,
  },
  waiter: {
    kind: 'waiter-preemption',
    victim: 'the next waiter for',
    during: 'while the free lock was kept for it',
    remedy:
      'Use a lock that running threads can steal, such as shfl-block, or mcs-tp, which passes over a preempted waiter. Or run no more busy threads and vCPUs than there are CPUs.',
  },
  wakeup: {
    kind: 'slow-wakeup',
    victim: 'a waiter for',
    during: 'while the lock lay free',
    remedy:
      'Let waiters spin for a moment before they sleep, or wake them ahead of their turn as shfl-block does. A woken thread also needs a CPU that is free.',
  },
};

/** The holders and readers that the OS preempts are found in preemption.ts. */
export function findSchedulingDelays(trace: Trace): Finding[] {
  const byOs = absencesOf(trace).byOs.map((all) => ({
    ...all,
    worst: incidentOf(trace, all.worst),
  }));
  const byVcpus = new Map<string, Delays<Incident>>();
  for (const incident of vcpuIncidents(trace)) {
    const { lostNs, from, to } = incident;
    if (isDelay(incident.case, to - from, lostNs)) addDelay(byVcpus, incident, lostNs);
  }
  return [...byOs, ...byVcpus.values()].map((delays) => findingOf(trace, delays));
}

function titleOf({ case: kind, vcpu }: Incident, lock: string, times: string): string {
  const victim = `${WORDINGS[kind].victim} ${lock}`;
  if (kind === 'wakeup') {
    return vcpu === NONE
      ? `A waiter for ${lock} was slow to wake up ${times}`
      : `The vCPU of ${victim} was slow to wake up ${times}`;
  }
  return `The ${vcpu === NONE ? 'OS preempted' : 'hypervisor descheduled the vCPU of'} ${victim} ${times}`;
}

function storyOf(trace: Trace, incident: Incident): string {
  const { vcpu, site, from, to, lostNs, spinNs } = incident;
  const who = threadName(trace, incident.thread);
  const away = formatDuration(to - from);
  const what =
    vcpu !== NONE
      ? `${who} stood still for ${away}, because vCPU ${vcpu} had no physical CPU,`
      : `${who} ${incident.case === 'wakeup' ? `took ${away} to run again` : `lost its CPU for ${away}`}`;
  const { during } = WORDINGS[incident.case];
  const place = during.endsWith('began') ? inSite(trace, site) || ' earlier' : '';
  const spun = spinNs > 0 ? `, of which ${formatDuration(spinNs)} went on spinning` : '';
  return `${what} ${during}${place}. That cost ${formatDuration(lostNs)} of waiting${spun}.`;
}

function findingOf(trace: Trace, { worst, count, lostNs, inferred }: Delays<Incident>): Finding {
  const lock = lockRef(trace, worst.lock);
  const { kind, remedy, during } = WORDINGS[worst.case];
  const isEmulated = worst.vcpu !== NONE && trace.meta.hypervisor?.source === 'emulated';
  const waitNs = lockTable(trace).totalsOf(worst.lock).waitNs;
  return {
    kind,
    scheduler: worst.vcpu === NONE ? 'os' : 'hypervisor',
    severity: lostNs >= WARNING_SHARE * waitNs ? 'warning' : 'info',
    title: titleOf(worst, lock.name, count === 1 ? 'once' : plural(count, 'time')),
    message: [
      storyOf(trace, worst),
      count > 1 && `It is the costliest of the ${formatCount(count)}.`,
      isEmulated && 'The hypervisor is emulated.',
      inferred && 'The absences are inferred from CPU time.',
    ]
      .filter(Boolean)
      .join(' '),
    remedy,
    lostNs,
    position: worst.event + 1,
    lock,
    places: placesOf([
      during.endsWith('began')
        ? 'its vCPU was preempted inside this critical section'
        : 'it waited here',
      locationOfSite(trace, worst.site),
    ]),
    ...(inferred ? { inferred } : {}),
  };
}
