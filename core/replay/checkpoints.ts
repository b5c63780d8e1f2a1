/** A machine that can only run forwards, and its states at the multiples of `spacing`. */
export interface Course<State> {
  spacing: number;
  /** A state of its own for each call. */
  stateAt(position: number): State;
  run(state: State, from: number, to: number): void;
}

const COPIES_KEPT = 8;

/**
 * Random access to the states of a course. It keeps a few copies, `interval` apart, from just before
 * the places that it was asked for, so that a step back is cheap.
 *
 * A state must be plain data: objects, arrays, maps and sets of numbers, with no object in it twice.
 */
export class Checkpointed<State> {
  private readonly copies = new Map<number, State>();
  private state?: State;
  private position = 0;

  constructor(
    private readonly course: Course<State>,
    private readonly interval: number,
  ) {}

  /** It is valid until the next call, and must not be changed. */
  at(position: number): State {
    const { course, copies, interval } = this;
    if (this.state && position === this.position) return this.state;
    let from = position - (position % course.spacing);
    for (const at of copies.keys()) if (at > from && at <= position) from = at;
    let { state } = this;
    if (state && this.position >= from && this.position <= position) from = this.position;
    else state = copyOf(copies.get(from)) ?? course.stateAt(from);

    const last = position - (position % interval);
    for (const stop of [last - interval, last]) {
      if (stop <= from) continue;
      course.run(state, from, stop);
      copies.set((from = stop), copyOf(state));
      if (copies.size > COPIES_KEPT) copies.delete(copies.keys().next().value ?? stop);
    }
    course.run(state, from, (this.position = position));
    return (this.state = state);
  }
}

/** The least multiple of the trace's stride, by a power of two, that is at least `wanted`. */
export function spacingFor({ stride }: { stride: number }, wanted: number): number {
  return stride * 2 ** Math.max(0, Math.ceil(Math.log2(wanted / stride)));
}

/** Several times as quick as `structuredClone`, and the copies keep the shapes that code is tuned to. */
export function copyOf<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copyOf) as Value;
  if (value instanceof Set) return new Set(value) as Value;
  if (value instanceof Map) {
    const map = new Map<unknown, unknown>();
    value.forEach((entry, key) => map.set(key, copyOf(entry)));
    return map as Value;
  }
  const copy = { ...value };
  for (const key in copy) if (typeof copy[key] === 'object') copy[key] = copyOf(copy[key]);
  return copy;
}
