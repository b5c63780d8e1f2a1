/** A counting semaphore. Its value is the first one, plus the posts, less the waits that got through. */
import { inSite } from '../../trace/names';
import { Kind } from '../../trace/schema';
import type { Trace } from '../../trace/trace';
import { formatCount, plural } from '../../units';
import { numberSetting, type Mechanism } from '../mechanism';
import type { Step } from '../step';
import { afterWaiting, narrateFailure, objectOf, showWaiters, succeeds } from './waiters';
import type { Waiters } from './waiters';

/** A thread that ends leaves no event here, so only the latest takers are kept. */
const TAKERS_KEPT = 64;

interface SemaphoreState {
  waiters: Waiters;
  /** `null` also once more has been taken than there was: the trace then lacks posts. */
  initial: number | null;
  posts: number;
  takes: number;
  takers: Map<number, number>;
}

function permitsOf({ initial, posts, takes }: SemaphoreState, { meta }: Trace): number | null {
  const isWhole = meta.coverage !== 'tail' && meta.lostEvents === 0;
  return initial !== null && isWhole ? initial + posts - takes : null;
}

function count(takers: Map<number, number>, thread: number, change: number): void {
  const permits = (takers.get(thread) ?? 0) + change;
  if (permits > 0) takers.set(thread, permits);
  else takers.delete(thread);
  if (takers.size > TAKERS_KEPT) takers.delete(takers.keys().next().value ?? thread);
}

function narrateWait(permits: number | null, step: Step): string {
  const asks = `${step.who} asks ${objectOf(step)} for a permit${inSite(step.trace, step.b)}`;
  if (permits === null) return `${asks}.`;
  return permits > 0
    ? `${asks}; it has ${formatCount(permits)}.`
    : `${asks}; it has none, so ${step.who} waits.`;
}

export const semaphore: Mechanism<SemaphoreState> = {
  initial: (info) => ({
    waiters: new Map(),
    initial: numberSetting(info, 'value'),
    posts: 0,
    takes: 0,
    takers: new Map(),
  }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Wait) own.waiters.set(step.thread, { since: step.time, woken: false });
    if (step.kind === Kind.Signal) {
      own.posts++;
      count(own.takers, step.thread, -1);
    }
    if (step.kind !== Kind.WaitEnd) return;
    own.waiters.delete(step.thread);
    if (!succeeds(step)) return;
    own.takes++;
    count(own.takers, step.thread, 1);
    if (own.initial !== null && own.takes > own.initial + own.posts) own.initial = null;
  },

  narrate(own, _lock, step) {
    const permits = permitsOf(own, step.trace);
    const [{ who }, name] = [step, objectOf(step)];
    switch (step.kind) {
      case Kind.Wait:
        return narrateWait(permits, step);
      case Kind.WaitEnd: {
        if (!succeeds(step)) return narrateFailure(own.waiters, step);
        const left = permits ? `, which leaves ${formatCount(permits - 1)}` : '';
        return `${who} takes a permit of ${name}${afterWaiting(own.waiters, step)}${left}.`;
      }
      case Kind.Signal: {
        const posts = `${who} posts to ${name}${inSite(step.trace, step.b)}`;
        const raises = permits === null ? '' : `, which makes ${plural(permits + 1, 'permit')}`;
        return `${posts}${raises}; ${own.waiters.size > 0 ? 'one waiter can go on' : 'it keeps that for whoever comes'}.`;
      }
      case Kind.TryFail:
        return `${who} tries ${name}, gets no permit, and does not wait.`;
      default:
        return undefined;
    }
  },

  show(own, _lock, view, { replay }) {
    const permits = permitsOf(own, replay.trace);
    view.summary = 'a semaphore: a count of permits, which any thread may take or post';
    view.word = permits === null ? 'permits unknown' : plural(permits, 'permit');
    view.object = {
      type: 'semaphore',
      waiters: showWaiters(own.waiters),
      permits,
      initial: own.initial,
      posts: own.posts,
      takes: own.takes,
      takers: Array.from(own.takers, ([thread, taken]) => ({ thread, permits: taken })),
    };
  },

  threads: ({ waiters, takers }) => [...waiters.keys(), ...takers.keys()],
};
