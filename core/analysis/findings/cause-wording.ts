/** Tells one root cause in words. */
import type { Finding, SourceLocation, Usage } from '../../protocol';
import { isRuntime, lineKey, ownFrame } from '../../trace/frames';
import { findOnLock } from '../../trace/lock-index';
import { describeLocation, threadName } from '../../trace/names';
import { CHOICES, Kind, NONE } from '../../trace/schema';
import { isUnnamed } from '../../trace/tables';
import type { Trace } from '../../trace/trace';
import { formatCount, formatDuration, formatShare, plural } from '../../units';
import { Doing } from '../causes/ledger';
import type { Doubt } from '../causes/pass';
import type { RootCause } from '../causes/root-causes';
import { libraryEntry, type LockClass } from '../classes';
import { placesOf } from './places';
import { libraryRemedy, remedyFor } from './remedies';

/** That is how the signal which ends a program ends its waits. */
const INTERRUPTED = CHOICES.outcome.indexOf('failed');

export interface Told {
  trace: Trace;
  cause: RootCause;
  lockClass: LockClass;
  /** The figures of its critical section, where events give them. */
  section?: Usage;
  /** The lock's critical sections are so short that taking it costs as much as they do. */
  isShort: boolean;
  doubt?: Doubt;
  /** The samples that its waiting is estimated from. */
  waitSamples?: number;
}

export type Words = Pick<Finding, 'title' | 'message' | 'remedy' | 'places'>;

export function wordsFor(told: Told): Words {
  const { cause, lockClass } = told;
  const words =
    lockClass.sampled || cause.doing === Doing.Unknown ? unseenHolder(told) : seenHolder(told);
  const { section, guilty, stack, chain, waiters } = cause;
  const own = stack[ownFrame(stack)] as SourceLocation | undefined;
  const act =
    cause.doing === Doing.Blocked
      ? `blocks here${cause.call ? ` in ${cause.call}` : ''}`
      : 'spends its time here';
  const holder = lockClass.sampled ? 'the likely holder' : 'the holder';
  const sectionLabel = lockClass.waitsOnly
    ? 'the holder releases it here'
    : 'the critical section begins here';
  const seen = new Set<string>();
  const places = placesOf(
    [`${holder} ${act}`, guilty && own],
    ['this line of the critical section leads there', guilty],
    [sectionLabel, section],
    ...chain
      .slice(1)
      .map(({ wantedAt }, i) => [`waits here, holding ${chain[i].lock}`, wantedAt] as const),
    ['threads wait here', chain.length > 1 ? chain[0].wantedAt : waiters[ownFrame(waiters)]],
  ).filter(({ location }) => !seen.has(lineKey(location)) && seen.add(lineKey(location)));
  return { ...words, places };
}

/** A lock without a name is known by a function, which a title has named already. */
function lockPhrase(
  { name, variable, kind, size, site }: LockClass,
  subject?: SourceLocation | null,
): string {
  if (!name.startsWith(`${kind} in `)) return variable ?? name;
  if (site?.function !== subject?.function) return `the ${name}`;
  return size > 1 ? `one of its ${formatCount(size)} ${kind} locks` : `its ${kind}`;
}

function nameOf(frame: SourceLocation | null | undefined, otherwise: string): string {
  if (!frame || (otherwise && frame.module === '[unknown]')) return otherwise;
  return isUnnamed(frame) ? describeLocation(frame) : frame.function;
}

function seenHolder(told: Told): Omit<Words, 'places'> {
  const { cause, isShort, doubt, lockClass } = told;
  if (doubt === 'gate') {
    return {
      title: `${nameOf(cause.section, 'The program')} seems to park a thread on ${lockClass.name}`,
      message: `One thread waited ${formatDuration(cause.ns)} for it, does nothing under it, and is let go by another function. So the wait is taken for idleness.`,
      remedy:
        'Nothing, if the thread is meant to rest. A condition variable would say so more plainly.',
    };
  }
  return {
    title: titleOf(told),
    message: [storyOf(told), chainSentence(cause), evidenceOf(told)].filter(Boolean).join(' '),
    remedy: remedyFor(cause, isShort),
  };
}

function titleOf({ trace, cause, lockClass, isShort, section }: Told): string {
  const { doing, call, stack, guilty, isRead, incidents } = cause;
  const own = guilty ? stack[ownFrame(stack)] : undefined;
  const holder = nameOf(cause.section, 'The holder');
  const lock = lockPhrase(lockClass, cause.section) + (isRead ? ' for reading' : '');
  const inner = own && own.function !== cause.section?.function ? nameOf(own, '') : '';
  if (doing === Doing.Preempted) {
    const times = incidents > 1 ? plural(incidents, 'time') : 'once';
    return `${isRead ? 'A reader' : 'The holder'} of ${lockClass.name} was preempted by the OS ${times} while others waited`;
  }
  if (doing === Doing.Blocked) {
    const blocks = `blocks${call ? ` in ${call}` : ''}`;
    return inner
      ? `${holder} holds ${lock} while ${inner} ${blocks}`
      : `${holder} ${blocks} while it holds ${lock}`;
  }
  if (isShort && section)
    return `${holder} takes ${lock} too often: ${plural(section.acquisitions, 'time')}, for ${formatDuration(section.hold.p50)} each`;
  if (doing === Doing.Unheld) return `${lockClass.name} lies free while its waiters wake up`;
  if (trace.meta.scheduling === 'none') return `${holder} holds ${lock} while others wait`;
  const work = inner || call;
  return `${holder} holds ${lock} while it ${work ? `runs ${work}` : 'computes'}`;
}

function storyOf({ trace, cause, lockClass, section }: Told): string {
  const { doing, call, ns, worst, guilty, stack, focus } = cause;
  const waited = `Threads waited ${formatDuration(ns)}`;
  const own = stack[ownFrame(stack)] as SourceLocation | undefined;
  const where = guilty && own ? describeLocation(own) : '';
  const length =
    section && section.hold.max > 0
      ? ` The critical section lasts ${formatDuration(section.hold.p50)} at the median and ${formatDuration(section.hold.p99)} at p99, ${formatDuration(section.hold.max)} at most.`
      : '';
  if (doing === Doing.Preempted) {
    const place = cause.section ? ` in ${describeLocation(cause.section)}` : '';
    return `${waited} behind holders that had lost their CPU. The costliest moment was ${threadName(trace, worst.thread)}'s, in the critical section that begins${place || ' earlier'}.${length}`;
  }
  if (doing === Doing.Unheld)
    return `${waited} while nobody held ${lockClass.name}: they had gone to sleep, or lost their CPU, and had yet to run again.${length}`;
  if (doing === Doing.Blocked)
    return `${waited} while the holder was blocked${call ? ` in ${call}` : ''}${where && `, called from ${where}`}.${length}`;
  if (trace.meta.scheduling === 'none')
    return `${waited} while it was held. The trace does not say what the holder did meanwhile.${length}`;
  const hot = guilty ? `, ${formatShare(focus)} of that under ${describeLocation(guilty)}` : '';
  return `${waited} while the holder ran${hot}.${length}`;
}

function chainSentence({ chain }: RootCause): string {
  if (chain.length < 2) return '';
  const [{ lock, locks, waitNs }, next] = chain;
  const size = locks > 1 ? `, a class of ${formatCount(locks)} locks` : '';
  const at = next.wantedAt ? ` in ${describeLocation(next.wantedAt)}` : '';
  return `Of that, ${formatDuration(waitNs)} was for ${lock}${size}, whose holders were waiting themselves${at}.`;
}

function evidenceOf({ trace, cause, lockClass }: Told): string {
  const { doing, samples, isInferred, call } = cause;
  const sentences: string[] = [];
  if (lockClass.waitsOnly && lockClass.kind === 'futex')
    sentences.push('The holder is the thread that woke the waiters.');
  if (samples > 0) sentences.push(`The call stack is from ${plural(samples, 'sample')}.`);
  else if (trace.samples && !call && doing <= Doing.Blocked)
    sentences.push(
      doing === Doing.Running && trace.samples.periodNs > 0 && !trace.samples.seesKernel
        ? 'No sample fell into it. Time in system calls and page faults is sampled only for root.'
        : 'No sample fell into it.',
    );
  if (isInferred) sentences.push('The time off the CPU is inferred from CPU time.');
  return sentences.join(' ');
}

/** Whether no wake and no timeout follows the start of the cause's longest wait on its futex. */
function isNeverWoken(trace: Trace, { worst }: RootCause): boolean {
  const { kind, a } = trace;
  const ends = (event: number): boolean =>
    kind.get(event) === Kind.Signal ||
    (kind.get(event) === Kind.Unblock && a.get(event) !== INTERRUPTED);
  return worst.lock !== NONE && findOnLock(trace, worst.lock, worst.event + 1, ends) === NONE;
}

/** For a lock that only samples tell of, or whose holder the kernel does not name. */
function unseenHolder(told: Told): Omit<Words, 'places'> {
  const { trace, cause, lockClass, waitSamples, doubt } = told;
  const { name, kind, site } = lockClass;
  const { doing, call, ns, stack, samples, waiters, guilty } = cause;
  const entry = libraryEntry(waiters)?.function;
  const waiter =
    waiters.find((frame) => lineKey(frame) === (site && lineKey(site))) ??
    waiters.find((frame) => !isRuntime(frame)) ??
    waiters.at(0);
  const isNews = waiter && !isRuntime(waiter) && !name.includes(waiter.function);
  const place = isNews ? ` in ${nameOf(waiter, '')}` : '';
  const own = guilty && stack[ownFrame(stack)];
  const doingThere =
    own &&
    `${doing === Doing.Blocked ? `blocked in ${call}` : 'running'} in ${describeLocation(own)}`;
  let title = `Threads wait ${kind === 'futex' && doubt ? 'on' : 'for'} ${name.startsWith(`${kind} in `) ? 'the ' : ''}${name}${place}`;
  if (entry)
    title = `${nameOf(waiter, 'The program')} calls ${entry}, and threads wait there for ${name.startsWith('lock in') ? "the C library's lock" : name}`;
  else if (own)
    title = `Threads wait for ${lockPhrase(lockClass)}, likely while ${nameOf(own, '')} ${doing === Doing.Blocked ? `blocks in ${call}` : 'computes'}`;
  const isLeft = kind === 'futex' && !doubt && isNeverWoken(trace, cause);
  if (isLeft) title += ', and nobody releases it';
  const message = [
    `Threads waited ${waitSamples ? 'about ' : ''}${formatDuration(ns)}${waiter ? `, mostly in ${describeLocation(waiter)}` : ''}.`,
    waitSamples &&
      `The lock has no events, so that is estimated from ${plural(waitSamples, 'sample')}.`,
    isLeft && 'The longest wait had not been woken when the recording ended.',
    doingThere
      ? `The holder is inferred: in ${plural(samples, 'sample')} taken meanwhile, another thread was ${doingThere}.`
      : `The trace does not say who held it${waitSamples && !entry ? '; "record --ebpf" does' : ''}.`,
    doubt &&
      'A futex may be a lock, but also a condition variable or a join, where waiting does no harm.',
  ];
  let remedy = remedyFor(cause, false);
  if (entry) remedy = libraryRemedy(entry);
  else if (isLeft)
    remedy =
      'This may be a deadlock or a hang. "lockscope record --timeout SECONDS" shows who holds the lock, and what that thread waits for.';
  else if (doubt)
    remedy =
      'See from the call stack whether it is a lock. If it is a pthread lock, "lockscope record" also shows who holds it.';
  else if (kind.startsWith('kernel'))
    remedy =
      'The call stacks show which system calls or page faults lead here. Make fewer of them at the same time.';
  return { title, message: message.filter(Boolean).join(' '), remedy };
}
