/** The accounts to which waiting is charged. They grow with the program's code, not with its run. */
import { NONE } from '../../trace/schema';
import type { Course } from './course';

/** What the thread at the end of a chain is doing. */
export const Doing = {
  Running: 0,
  Blocked: 1,
  Preempted: 2,
  /** Its vCPU is. */
  Descheduled: 3,
  /** There is no such thread, for the lock is free. */
  Unheld: 4,
  /** The source does not say who holds the lock. */
  Unknown: 5,
  /** It has ended, or the chain is a cycle. */
  Stuck: 6,
  /** It waits for the recorder. Such waiting is not counted at all. */
  Stalled: 7,
} as const;
export type Doing = (typeof Doing)[keyof typeof Doing];
const DOINGS = 8;

export interface Moment {
  ns: number;
  /** The event from which on it lasted. */
  event: number;
  /** The lock and the thread at the end of the chain. */
  lock: number;
  thread: number;
}

/** The samples of one pose. */
export interface Tally {
  /** The waiting that they stand for. */
  weight: number;
  count: number;
  /** Those taken while nobody waited. They serve where there are no others. */
  spare: number;
}

/** The waiting that ends at one activity, in the critical sections that begin at one line. */
export class Account {
  ns = 0;
  /** How often a thread began this activity while others waited. */
  incidents = 0;
  lastIncident = NONE;
  worst: Moment = { ns: 0, event: NONE, lock: NONE, thread: NONE };
  isRead = false;
  /** It rests on inferred events. */
  isInferred = false;
  /** By pose. `NONE` stands for a thread that was seen awake, with no stack. */
  readonly tallies = new Map<number, Tally>();
  readonly entries: Entry[] = [];

  /** `wait` is the event that tells what a blocked holder waits for, or `NONE`. */
  constructor(
    readonly lockClass: number,
    readonly site: number,
    readonly doing: Doing,
    readonly wait: number,
  ) {}

  addSample(pose: number, weight: number): void {
    let tally = this.tallies.get(pose);
    if (!tally) this.tallies.set(pose, (tally = { weight: 0, count: 0, spare: 0 }));
    tally.weight += weight;
    if (weight > 0) tally.count++;
    else tally.spare++;
  }
}

/** The part of an account that came along one chain. */
export interface Entry {
  link: Link;
  account: Account;
  ns: number;
}

/** A lock of this class, held from this site. The holder of `outer` waits for it. */
export class Link {
  readonly inner = new Map<number, Link>();
  readonly entries = new Map<number, Entry>();

  constructor(
    readonly outer: Link | null,
    readonly lockClass: number,
    readonly site: number,
    /** Where the holder of `outer` asks for it. */
    readonly wantSite: number,
  ) {}
}

/** These stand for a class in waits that are on no object of the trace's. */
export const IN_JOIN = -1;
export const ON_SAMPLED_FUTEX = -2;

/** The waits that began with one call stack. */
export interface Waits {
  lockClass: number;
  site: number;
  ns: number;
  count: number;
  worst: Omit<Moment, 'thread'>;
}

class WaitsByStack {
  readonly all = new Map<number, Waits>();

  constructor(private readonly sites: number) {}

  add(lockClass: number, site: number, ns: number, event: number, lock: number): void {
    const key = (lockClass + 1) * (this.sites + 1) + site + 1;
    let waits = this.all.get(key);
    if (!waits)
      this.all.set(key, (waits = { lockClass, site, ns: 0, count: 0, worst: { ns, event, lock } }));
    waits.ns += ns;
    waits.count++;
    if (ns > waits.worst.ns) waits.worst = { ns, event, lock };
  }
}

/** A ledger once it is closed, as plain data. Its accounts have no methods. */
export interface Books {
  accounts: ReadonlyMap<string, Account>;
  lockWaits: Pick<WaitsByStack, 'all'>;
  otherWaits: Pick<WaitsByStack, 'all'>;
  /** For each step of the run, how many threads waited on average. */
  course: number[];
}

export class Ledger {
  readonly accounts = new Map<string, Account>();
  readonly lockWaits: WaitsByStack;
  /** On conditions, semaphores, barriers and the like. */
  readonly otherWaits: WaitsByStack;
  private readonly top = new Link(null, NONE, NONE, NONE);

  /** `lines` gives each site's first site with the same line. */
  constructor(
    private readonly lines: Int32Array,
    readonly course: Course,
  ) {
    this.lockWaits = new WaitsByStack(lines.length);
    this.otherWaits = new WaitsByStack(lines.length);
  }

  link(outer: Link | null, lockClass: number, site: number, wantSite = NONE): Link {
    const { inner } = outer ?? this.top;
    const sites = this.lines.length + 1;
    const key = (lockClass * sites + site + 1) * sites + wantSite + 1;
    let link = inner.get(key);
    if (!link) inner.set(key, (link = new Link(outer, lockClass, site, wantSite)));
    return link;
  }

  /** `wait` and `waitSite` are those of a blocked holder's own wait, where it has an event. */
  entry(link: Link, doing: Doing, wait = NONE, waitSite = NONE): Entry {
    const key = (wait === NONE ? 0 : waitSite + 2) * DOINGS + doing;
    let entry = link.entries.get(key);
    if (!entry) {
      const account = this.account(link.lockClass, link.site, doing, wait, waitSite);
      link.entries.set(key, (entry = { link, account, ns: 0 }));
      account.entries.push(entry);
    }
    return entry;
  }

  account(lockClass: number, site: number, doing: Doing, wait = NONE, waitSite = NONE): Account {
    const line = site === NONE ? NONE : this.lines[site];
    const key = accountKey(lockClass, line, doing, wait === NONE ? undefined : waitSite);
    let account = this.accounts.get(key);
    if (!account) this.accounts.set(key, (account = new Account(lockClass, site, doing, wait)));
    return account;
  }

  close(): Books {
    // Without these, the books are shallow enough to be stored.
    const unlink = ({ inner, entries }: Link): void => {
      inner.forEach(unlink);
      inner.clear();
      entries.clear();
    };
    unlink(this.top);
    const { accounts, lockWaits, otherWaits, course } = this;
    return { accounts, lockWaits, otherWaits, course: course.waiters() };
  }
}

export function accountKey(
  lockClass: number,
  line: number,
  doing: Doing,
  waitSite?: number,
): string {
  return `${lockClass} ${line} ${doing} ${waitSite ?? ''}`;
}

export function charge(
  entry: Entry,
  ns: number,
  event: number,
  lock: number,
  thread: number,
): void {
  const { account } = entry;
  entry.ns += ns;
  account.ns += ns;
  if (ns > account.worst.ns) account.worst = { ns, event, lock, thread };
}
