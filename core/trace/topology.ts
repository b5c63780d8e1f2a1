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

export const topologyOf = oncePerTrace(({ cpu, socket, by, thread, threads, length }): Topology => {
  const hasEvent = new Uint8Array(threads.length);
  // Shifted by one, so that NONE has a slot too.
  const cpuSeen = new Uint8Array(0x8001);
  const socketSeen = new Uint8Array(0x8001);
  const firstSocket = new Int16Array(threads.length).fill(NONE);
  for (let event = length - 1; event >= 0; event--) {
    hasEvent[by.get(event)] = hasEvent[thread.get(event)] = 1;
    cpuSeen[cpu.get(event) + 1] = 1;
    socketSeen[socket.get(event) + 1] = 1;
    if (socket.get(event) !== NONE) firstSocket[by.get(event)] = socket.get(event);
  }
  const listed = (seen: Uint8Array): number[] =>
    [...seen.keys()].filter((n) => n > 0 && seen[n]).map((n) => n - 1);
  const bystanders = [...threads.keys()].filter((one) => !hasEvent[one]);
  return { cpus: listed(cpuSeen), sockets: listed(socketSeen), firstSocket, bystanders };
});
