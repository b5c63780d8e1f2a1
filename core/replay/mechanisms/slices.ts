/** For a slice of time, one thread alone may hold the lock (u-SCL), or may combine. */
import type { SliceView } from '../../protocol/mechanisms';
import { Kind } from '../../trace/schema';
import { formatDuration } from '../../units';
import type { LockState } from '../lock-state';
import { clearlyBefore, numberSetting, type Mechanism } from '../mechanism';
import type { Step } from '../step';

interface SlicesState extends SliceView {
  enabled: boolean;
  /** The slice's thread has had a section in it. */
  used: boolean;
}

function beginSlice(own: SlicesState, lock: LockState, step: Step): void {
  const { current } = own;
  if (current && clearlyBefore(step, current)) {
    const message = `${step.who} begins a slice ${formatDuration(current.until - step.time)} before ${step.name(current.thread)}'s ends`;
    step.fail('slice', message, current.thread);
  }
  const due = lock.queue.at(0) ?? step.thread;
  if (due !== step.thread) {
    const message = `${step.who} begins a slice, but the queue says that ${step.name(due)} is next`;
    step.fail('queue-order', message, due);
  }
  own.current = { thread: step.thread, since: step.time, until: step.time + step.a };
  own.used = false;
}

function narrateSection(own: SlicesState, step: Step): string | undefined {
  const left = (own.current?.until ?? 0) - step.time;
  if (step.kind === Kind.Acquire) {
    return own.used
      ? `${step.who} takes the lock again without queueing, because the slice is its own.`
      : `${step.who} takes the lock for the first time in its slice.`;
  }
  if (step.kind !== Kind.Release) return undefined;
  return left > 0
    ? `${step.who} releases the lock, but nobody else may take it: its slice has ${formatDuration(left)} to run.`
    : `${step.who} releases the lock, and its slice is over.`;
}

export const slices: Mechanism<SlicesState> = {
  initial(info) {
    const isOfLock = info.kind === 'uscl' || numberSetting(info, 'sliceUs') !== null;
    const right = isOfLock ? 'lock' : 'combine';
    const enabled = right === 'lock' || (numberSetting(info, 'combinerSliceUs') ?? 0) > 0;
    return { right, current: null, enabled, used: false };
  },

  apply(own, lock, step) {
    if (step.kind === Kind.Slice) beginSlice(own, lock, step);
    const { current, right } = own;
    if (!current || step.kind !== (right === 'lock' ? Kind.Acquire : Kind.BatchBegin)) return;
    own.used = true;
    if (current.thread !== step.thread) {
      const does = right === 'lock' ? 'acquires the lock' : 'combines';
      step.fail(
        'slice',
        `${step.who} ${does} in ${step.name(current.thread)}'s slice`,
        current.thread,
      );
    }
  },

  /** The queue is for slices, and is checked when one begins. */
  due: (own) => (own.right === 'lock' ? own.current?.thread : undefined),

  narrate(own, _lock, step) {
    if (step.kind === Kind.Slice) {
      const alone = own.right === 'lock' ? 'take the lock' : 'combine';
      return `${step.who} begins a slice of ${formatDuration(step.a)} in which it alone may ${alone}, so the data stays in its cache.`;
    }
    return own.right === 'lock' ? narrateSection(own, step) : undefined;
  },

  show({ right, current, enabled }, _lock, view) {
    if (enabled) view.slice = { right, current };
  },

  threads: ({ current }) => (current ? [current.thread] : []),
};
