import type { Trace } from './trace';

/** Wraps a function of a trace so that it runs once for each trace. */
export function oncePerTrace<Value>(derive: (trace: Trace) => Value): (trace: Trace) => Value {
  const values = new WeakMap<Trace, { value: Value }>();
  return (trace) => {
    let entry = values.get(trace);
    if (!entry) values.set(trace, (entry = { value: derive(trace) }));
    return entry.value;
  };
}
