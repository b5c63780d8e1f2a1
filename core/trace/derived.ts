/** What is worked out from a trace just once. */
import { putOnShelf, takeFromShelf } from './shelf';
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

/** The same for plain data that costs a pass. It joins the index, and so serves the next process. */
export function indexed<Value>(
  name: string,
  derive: (trace: Trace) => Value,
): (trace: Trace) => Value {
  return oncePerTrace((trace) => fromIndex(trace, name, () => derive(trace)));
}

export function fromIndex<Value>({ shelf }: Trace, name: string, derive: () => Value): Value {
  const known = takeFromShelf<Value>(shelf, name);
  return known ? known[0] : putOnShelf(shelf, name, derive());
}
