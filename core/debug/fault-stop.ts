/** The fault that `explore` has found, in the debugger: its stop, and its source lines as frames. */
import { faultEventOf } from '../trace/fault';
import type { FaultPlace } from '../trace/lock-file';
import { threadName } from '../trace/names';
import { NONE } from '../trace/schema';
import type { Trace } from '../trace/trace';
import { callStackOf, type CallFrame } from './call-stack';
import type { PictureStop } from './last-picture';
import type { Moment } from './moment';

export function faultStopOf(trace: Trace): PictureStop | undefined {
  const [{ fault }, event] = [trace.meta, faultEventOf(trace)];
  if (!fault || event === NONE) return undefined;
  return {
    position: event + 1,
    thread: trace.by.get(event),
    description: fault.text.replace(/\.$/, ''),
    exception: { id: fault.kind, description: fault.text },
  };
}

/** At the fault, a thread's own lines come first. The one that ran into it has the others' too. */
export function faultStack(moment: Moment, thread: number): CallFrame[] | undefined {
  const { trace, event } = moment;
  if (event === NONE || event !== faultEventOf(trace)) return undefined;
  const name = threadName(trace, thread);
  const places = (trace.meta.fault?.places ?? []).filter(
    (place) => place.line > 0 && (place.thread === name || trace.by.get(event) === thread),
  );
  if (places.length === 0) return undefined;
  const frameOf = (place: FaultPlace): CallFrame => {
    const owner = trace.threads.findIndex((_, one) => threadName(trace, one) === place.thread);
    return {
      name: `${place.function} · ${place.thread} ${place.does}`,
      location: place,
      thread: owner < 0 ? thread : owner,
      role: 'code',
    };
  };
  const earlier = callStackOf(moment, thread).filter(
    ({ location }) =>
      !places.some(({ file, line }) => location?.file === file && location.line === line),
  );
  const heading: CallFrame = {
    name: `${name}'s latest lock call`,
    location: null,
    thread,
    role: 'heading',
  };
  return [...places.map(frameOf), ...(earlier.length > 0 ? [heading, ...earlier] : [])];
}
