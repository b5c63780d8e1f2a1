/** The kernel flags a switch inside `sched_yield` as a preemption, though the thread asked for it. */
import type { Columns } from '../../trace/rows';
import { CHOICES, Kind } from '../../trace/schema';
import { PrivateKind } from './records';

const YIELD = CHOICES.offCpu.indexOf('yield');

export class Yields {
  private readonly isYielding: Uint8Array;

  constructor(threads: number) {
    this.isYielding = new Uint8Array(threads);
  }

  /** Takes events in the order of time, and returns them without the records that end a yield. */
  settle({ kind, by, a }: Columns, order: Uint32Array): Uint32Array {
    const { isYielding } = this;
    let kept = 0;
    for (let i = 0; i < order.length; i++) {
      const event = order[i];
      if (kind[event] === PrivateKind.YieldEnd) {
        isYielding[by[event]] = 0;
        continue;
      }
      if (kind[event] === Kind.Yield) isYielding[by[event]] = 1;
      else if (kind[event] === Kind.Preempt && isYielding[by[event]])
        [kind[event], a[event]] = [Kind.OffCpu, YIELD];
      order[kept++] = event;
    }
    return order.subarray(0, kept);
  }
}
