/**
 * Random access to the states of a machine that can only run forwards. It keeps a copy of the state
 * every `interval` steps, so any state is less than one interval of work from a copy.
 *
 * A state must be plain data: objects, arrays, maps and sets.
 */
export class Checkpointed<State> {
  private readonly checkpoints: State[];
  private state: State;
  private steps = 0;

  constructor(
    initial: State,
    private readonly apply: (state: State, step: number) => void,
    private readonly interval: number,
  ) {
    this.state = initial;
    this.checkpoints = [structuredClone(initial)];
  }

  /** The state after `steps` steps. It is valid until the next call, and must not be changed. */
  after(steps: number): State {
    const { checkpoints, interval } = this;
    const nearest = Math.min(Math.floor(steps / interval), checkpoints.length - 1);
    if (steps < this.steps || nearest * interval > this.steps) {
      this.state = structuredClone(checkpoints[nearest]);
      this.steps = nearest * interval;
    }
    while (this.steps < steps) {
      this.apply(this.state, this.steps++);
      if (this.steps === checkpoints.length * interval)
        checkpoints.push(structuredClone(this.state));
    }
    return this.state;
  }
}
