/** Gathers the charges into root causes, each with the evidence that a reader needs. */
import { appendTo } from '../../groups';
import type { ChainLink } from '../../protocol';
import { essentialFrames, functionKey, isRuntime, lineKey, ownFrame } from '../../trace/frames';
import { locationOfSite } from '../../trace/names';
import { NONE } from '../../trace/schema';
import { isUnnamed, type SourceLocation } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { classesOf, waitingFrame, type LockClass } from '../classes';
import { callersAt, chargesOf, type Charge } from './charges';
import {
  Doing,
  IN_JOIN,
  ON_SAMPLED_FUTEX,
  type Account,
  type Books,
  type Link,
  type Moment,
} from './ledger';

export interface RootCause {
  /** The class whose holder is at the end of the chains. */
  lockClass: number;
  doing: Doing;
  call: string | null;
  ns: number;
  /** The holder's costliest call stack, and the part of the waiting that passes through `guilty`. */
  stack: SourceLocation[];
  focus: number;
  samples: number;
  isRead: boolean;
  isInferred: boolean;
  incidents: number;
  /** Where the critical section begins, and its line that leads to the cause. */
  section: SourceLocation | null;
  guilty: SourceLocation | null;
  /** The call stack of those who wait longest for the last lock. */
  waiters: SourceLocation[];
  chain: ChainLink[];
  /** By class, the waiting for it that this is charged with. */
  explains: ReadonlyMap<number, number>;
  worst: Moment;
}

/** A longer chain is shown in place of a costlier one if it has this part of the cause. */
const CHAIN_SHARE = 0.1;

/** The costliest first. Waiting that a deadlock or the recorder causes has none. */
export function rootCauses(trace: Trace, ledger: Books): RootCause[] {
  const { list } = classesOf(trace);
  const groups = new Map<string, Charge[]>();
  for (const charge of chargesOf(trace, ledger)) {
    const { account, doing, call, frames } = charge;
    if (doing >= Doing.Stuck) continue;
    let what = `${doing} ${doing === Doing.Preempted && account.isRead}`;
    if (list[account.lockClass].sampled) what = '';
    else if (doing === Doing.Blocked) what += `${call} ${keyOf(frames[ownFrame(frames)])}`;
    else if (doing === Doing.Running) what += keyOf(locationOfSite(trace, account.site));
    appendTo(groups, `${account.lockClass} ${what}`, charge);
  }
  const drafts = Array.from(groups.values(), (charges) => ({
    charges,
    cause: causeOf(trace, ledger, charges),
  }));
  // Of two that are one, the innermost critical section speaks for both.
  const depthOf = ({ stack, guilty }: RootCause): number =>
    guilty ? depthIn(stack, guilty) : Infinity;
  const merged: typeof drafts = [];
  for (const draft of drafts.sort((x, y) => y.cause.ns - x.cause.ns)) {
    const twin = merged.find(({ cause }) => isSameDeed(cause, draft.cause));
    if (!twin) {
      merged.push(draft);
      continue;
    }
    const leads =
      depthOf(draft.cause) < depthOf(twin.cause) && draft.cause.ns >= CHAIN_SHARE * twin.cause.ns;
    twin.charges = [...twin.charges, ...draft.charges];
    twin.cause = causeOf(trace, ledger, twin.charges, (leads ? draft : twin).cause.lockClass);
  }
  return merged.map(({ cause }) => cause).sort((x, y) => y.ns - x.ns);
}

function depthIn(stack: readonly SourceLocation[], line: SourceLocation): number {
  return stack.findIndex((frame) => lineKey(frame) === lineKey(line));
}

/** One thread can hold two locks while it does a thing, and keep the waiters of both waiting. */
function isSameDeed(x: RootCause, y: RootCause): boolean {
  if (
    x.doing !== y.doing ||
    x.call !== y.call ||
    x.lockClass === y.lockClass ||
    !x.guilty ||
    !y.guilty
  )
    return false;
  return depthIn(x.stack, y.guilty) >= 0 && depthIn(y.stack, x.guilty) >= 0;
}

function keyOf(frame: SourceLocation | null | undefined): string {
  return frame ? functionKey(frame) : '';
}

function sumOf(parts: readonly { ns: number }[]): number {
  return parts.reduce((sum, { ns }) => sum + ns, 0);
}

/** Those that share the key with the most waiting. */
function heaviest<Part extends { ns: number }>(
  parts: readonly Part[],
  key: (part: Part) => unknown,
): Part[] {
  const groups = new Map<unknown, Part[]>();
  for (const part of parts) appendTo(groups, key(part), part);
  return [...groups.values()].reduce(
    (x, y) => (sumOf(y) > sumOf(x) ? y : x),
    [...groups.values()][0] ?? [],
  );
}

/** The line of a sample's stack that lies in the critical section's own function, or in a caller. */
function lineInSection(trace: Trace, { account, frames }: Charge): SourceLocation | undefined {
  for (const caller of callersAt(trace, account.site)) {
    const key = functionKey(caller);
    const found = isUnnamed(caller)
      ? undefined
      : frames.find((frame) => functionKey(frame) === key);
    if (found) return found;
  }
  return frames[ownFrame(frames)];
}

function causeOf(
  trace: Trace,
  ledger: Books,
  all: readonly Charge[],
  lockClass = all[0].account.lockClass,
): RootCause {
  const known = all.filter(
    ({ doing, account }) => doing !== Doing.Unknown && account.lockClass === lockClass,
  );
  const charges = known.length > 0 ? known : all;
  const lineOf = (charge: Charge): string => {
    const line = lineInSection(trace, charge);
    return line ? lineKey(line) : '';
  };
  const throughLine = heaviest(charges, lineOf);
  const inFunction = heaviest(throughLine, ({ frames }) => keyOf(frames[ownFrame(frames)]));
  const inCall = heaviest(inFunction, ({ frames }) => keyOf(essentialFrames(frames)[0]));
  const [main] = heaviest(inCall, ({ frames }) => frames);
  const { account, doing } = main;
  const stack = essentialFrames(main.frames);
  const accounts = [...new Set(charges.map((charge) => charge.account))];
  const routes = routesOf(all);
  const isSeen = main.samples > 0 || account.wait !== NONE;
  return {
    lockClass,
    doing,
    call: main.call ?? (isSeen && 2 * sumOf(inCall) >= sumOf(charges) ? libraryCall(stack) : null),
    ns: sumOf(all),
    stack,
    focus: sumOf(throughLine) / sumOf(charges),
    samples: charges.reduce((sum, { samples }) => sum + samples, 0),
    isRead: account.isRead,
    isInferred: accounts.some(({ isInferred }) => isInferred),
    incidents: accounts.reduce((sum, { incidents }) => sum + incidents, 0),
    section: locationOfSite(trace, account.site),
    guilty: (isSeen && lineInSection(trace, main)) || null,
    waiters: waitersAt(trace, lockClass, waiterSite(ledger, lockClass)),
    chain: chainOf(trace, ledger, routes, lockClass),
    explains: new Map(
      [...new Set(routes.map(({ links }) => links[0].lockClass))].map((first) => [
        first,
        firstAt(routes, first),
      ]),
    ),
    worst: accounts.map(({ worst }) => worst).reduce((x, y) => (y.ns > x.ns ? y : x)),
  };
}

/** The function outside the program's own source in which a stack ends. */
function libraryCall(stack: readonly SourceLocation[]): string | null {
  const called = stack[ownFrame(stack) - 1] as SourceLocation | undefined;
  const isCompiled = called && !(isRuntime(called) && called.function.includes('::'));
  return isCompiled && !isUnnamed(called) && !called.module?.includes('liblockscope')
    ? called.function
    : null;
}

/** The class that some waits are for, or what stands for it. */
export function classOfWaits(
  trace: Trace,
  lockClass: number,
): Pick<LockClass, 'name' | 'kind' | 'sampled'> {
  if (lockClass === IN_JOIN) return { name: 'join', kind: 'join', sampled: false };
  if (lockClass === ON_SAMPLED_FUTEX) return { name: 'futex', kind: 'futex', sampled: true };
  return classesOf(trace).list[lockClass];
}

/** A sample's stack has not had its lock wrappers taken off. */
export function waitersAt(trace: Trace, lockClass: number, site: number): SourceLocation[] {
  if (site === NONE) return [];
  const { sampled } = classOfWaits(trace, lockClass);
  return essentialFrames(sampled ? trace.sites[site].frames : callersAt(trace, site));
}

/** The call stack with the most waiting for the class, or `NONE`. */
function waiterSite({ lockWaits }: Books, lockClass: number): number {
  const waits = [...lockWaits.all.values()].filter(
    (one) => one.lockClass === lockClass && one.site !== NONE,
  );
  return heaviest(waits, ({ site }) => site).at(0)?.site ?? NONE;
}

function linksOf(last: Link): Link[] {
  return last.outer ? [...linksOf(last.outer), last] : [last];
}

/** Some waiting, and the locks through which it came. */
interface Route {
  links: Link[];
  ns: number;
}

function routesOf(charges: readonly Charge[]): Route[] {
  const parts = new Map<Account, number>();
  for (const { account, ns } of charges) parts.set(account, (parts.get(account) ?? 0) + ns);
  return [...parts].flatMap(([account, part]) =>
    account.entries.map(({ link, ns }) => ({ links: linksOf(link), ns: (ns * part) / account.ns })),
  );
}

function firstAt(routes: readonly Route[], lockClass: number): number {
  return sumOf(routes.filter(({ links }) => links[0].lockClass === lockClass));
}

function chainOf(trace: Trace, ledger: Books, routes: readonly Route[], last: number): ChainLink[] {
  const ending = routes.filter(({ links }) => links.at(-1)?.lockClass === last);
  const byLength = new Map<number, Route[]>();
  for (const route of ending) appendTo(byLength, route.links.length, route);
  const lengths = [...byLength].filter(([, same]) => sumOf(same) >= CHAIN_SHARE * sumOf(ending));
  const [, longest] = lengths.sort((x, y) => y[0] - x[0]).at(0) ?? [0, ending];
  const sameClasses = heaviest(longest, ({ links }) =>
    links.map(({ lockClass }) => lockClass).join(),
  );
  const [{ links }] = heaviest(sameClasses, (route) => route);
  const { list } = classesOf(trace);
  return links.map(({ lockClass, site, ...link }, index) => {
    const wantSite = index === 0 ? waiterSite(ledger, lockClass) : link.wantSite;
    const { name, size, sampled } = list[lockClass];
    // Nested locks of one class have their waiting told once.
    const isFirst = links.findIndex((one) => one.lockClass === lockClass) === index;
    return {
      lock: name,
      locks: size,
      wantedAt: sampled
        ? waitingFrame(trace.sites[wantSite].frames)
        : locationOfSite(trace, wantSite),
      heldAt: locationOfSite(trace, site),
      waitNs: isFirst ? Math.floor(firstAt(routes, lockClass)) : 0,
    };
  });
}
