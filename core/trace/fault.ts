import { oncePerTrace } from './derived';
import { eventsOfKind } from './lock-index';
import { Kind, NONE } from './schema';

/** The event at which `explore` found the trace's fault, or `NONE`. */
export const faultEventOf = oncePerTrace((trace): number =>
  trace.meta.fault ? (eventsOfKind(trace, Kind.Fault)[0] ?? NONE) : NONE,
);
