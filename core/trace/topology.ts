import { oncePerTrace } from './derived';
import { NONE } from './schema';

export interface Topology {
  /** Those that appear in the trace, rising. */
  cpus: number[];
  sockets: number[];
  /** The socket on which each thread first acts, or `NONE`. */
  firstSocket: Int16Array;
  /** Threads without an event, which only take a CPU from another. */
  bystanders: number[];
}

export const topologyOf = oncePerTrace(({ census }): Topology => {
  const { cpus, sockets, firstSocket, firstOfThread } = census;
  const bystanders = [...firstOfThread.keys()].filter((thread) => firstOfThread[thread] === NONE);
  return { cpus, sockets, firstSocket, bystanders };
});
