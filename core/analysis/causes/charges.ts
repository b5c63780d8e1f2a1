/** Splits each account's waiting, which events measure, among the call stacks that samples saw. */
import { Kind, NONE } from '../../trace/schema';
import type { SourceLocation } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { Doing, type Account, type Books, type Tally } from './ledger';

export interface Charge {
  account: Account;
  doing: Doing;
  /** The system call or the wait of a blocked holder, where that is known. */
  call: string | null;
  /** The holder's call stack: a sample's, or else that of its acquisition. */
  frames: readonly SourceLocation[];
  ns: number;
  samples: number;
}

const WAIT_CALLS: Readonly<Record<string, string | undefined>> = {
  condvar: 'pthread_cond_wait',
  semaphore: 'sem_wait',
  barrier: 'pthread_barrier_wait',
};

export function chargesOf(trace: Trace, ledger: Books): Charge[] {
  return [...ledger.accounts.values()].flatMap((account) =>
    account.ns > 0 ? split(trace, account) : [],
  );
}

/** The call that begins with this `wait`, `join` or `request` event. */
export function waitCall(trace: Trace, wait: number): string {
  if (trace.kind.get(wait) === Kind.Join) return 'pthread_join';
  return (
    (trace.lock.get(wait) !== NONE && WAIT_CALLS[trace.locks[trace.lock.get(wait)].kind]) || 'futex'
  );
}

/** A site's frames from its user's on: the lock's wrappers say nothing about the holder. */
export function callersAt({ sites }: Trace, site: number): SourceLocation[] {
  return site === NONE ? [] : sites[site].frames.slice(sites[site].user);
}

function split(trace: Trace, account: Account): Charge[] {
  const { doing, wait, ns, tallies } = account;
  if (wait !== NONE) {
    const frames = callersAt(trace, trace.b.get(wait));
    return [{ account, doing, call: waitCall(trace, wait), frames, ns, samples: 0 }];
  }
  const isWeighed = [...tallies.values()].some(({ weight }) => weight > 0);
  const weightOf = ({ weight, spare }: Tally): number => (isWeighed ? weight : spare);
  const total = [...tallies.values()].reduce((sum, tally) => sum + weightOf(tally), 0);
  if (total === 0) return bySection(trace, account, 1);
  return [...tallies].flatMap(([index, tally]): Charge[] => {
    const part = weightOf(tally) / total;
    const pose = trace.samples?.poses[index];
    if (part === 0) return [];
    if (!pose || pose.site === NONE) return bySection(trace, account, part);
    return [
      {
        account,
        doing: pose.call ? Doing.Blocked : doing,
        call: pose.call || null,
        frames: trace.sites[pose.site].frames,
        ns: ns * part,
        samples: isWeighed ? tally.count : tally.spare,
      },
    ];
  });
}

function bySection(trace: Trace, account: Account, part: number): Charge[] {
  const { doing, entries } = account;
  return entries
    .filter(({ ns }) => ns > 0)
    .map(({ link, ns }) => {
      const frames = callersAt(trace, link.site);
      return { account, doing, call: null, frames, ns: ns * part, samples: 0 };
    });
}
