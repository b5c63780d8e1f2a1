/** Picks, in each call stack, the frame that asked for the lock. */
import { UserFrameFinder } from '../locktrace/user-frame';
import { Kind, NONE } from '../../trace/schema';
import type { LockInfo, SourceLocation } from '../../trace/tables';
import type { Draft } from '../../trace/trace';

export const KERNEL = '[kernel.kallsyms]';

/** The kernel's tracing and locking code. */
const KERNEL_WRAPPER =
  /^_*(trace|perf_trace|bpf_|(native_|pv_)?queued_|(do_)?raw_(spin|read|write)|rwsem_|rwbase_|down(_|$)|mutex_|ww_mutex|rt_(mutex|spin|read|write)|rtlock_|percpu_(down|rwsem)|osq_|lock_(acquire|contended|release)|mmap_(read|write)_(un)?lock|up_(read|write)|try_to_wake_up|wake_up_|event_trigger|traceiter_)/;
const HAS_CALLER = new Set<number>([Kind.Request, Kind.Acquire, Kind.Signal, Kind.Wake]);
const FUTEX_WRAPPER = /futex|^syscall$|lll_lock/;

function isInKernel({ module = '' }: SourceLocation): boolean {
  return module === KERNEL || /\.ko(\.\w+)?$|^\[(?!vdso|unknown)|(^|\/)vmlinux/.test(module);
}

/** For a kernel lock that is kernel code, and for a futex the program's. A lock's site is its first. */
export function chooseCallers({ kind, lock, b, length, locks, sites }: Draft): void {
  const finder = new UserFrameFinder(new Set());
  const done = new Uint8Array(sites.length);
  for (let event = 0; event < length; event++) {
    if (b[event] === NONE || !HAS_CALLER.has(kind[event])) continue;
    const info = locks[lock[event]] as LockInfo | undefined;
    if (info?.site === NONE && kind[event] !== Kind.Wake) info.site = b[event];
    const isKernels = info?.kind.startsWith('kernel') ?? true;
    if (done[b[event]]) continue;
    done[b[event]] = 1;
    const site = sites[b[event]];
    const isCaller = (frame: SourceLocation): boolean =>
      isKernels
        ? !KERNEL_WRAPPER.test(frame.function)
        : !isInKernel(frame) && !FUTEX_WRAPPER.test(frame.function);
    const first = site.frames.findIndex(isCaller);
    if (first < 0) site.user = site.frames.length - 1;
    else site.user = first + (isKernels ? 0 : finder.find(site.frames.slice(first)));
  }
}
