/** What a trace knows of the machine under the program. Every format stores it as this JSON. */
import { isAmount, isFlag, isText, listOf, objectOf, oneOf, optional } from './shapes';

export interface Guest {
  name: string;
  vcpus: number[];
  /** It marks its critical sections for the hypervisor. */
  enlightened?: boolean;
}

export interface Hypervisor {
  /** `guest` joins a real guest's events with its host's. `host` has the host's alone. */
  source: 'emulated' | 'guest' | 'host';
  guests: Guest[];
  sliceNs?: number;
  payBack?: boolean;
  /** The most by which the host's events can be off, on the guest's clock. */
  alignmentNs?: number;
}

/** The time that a hypervisor took from all of the machine's CPUs, as the guest's kernel counts it. */
export interface StealTime {
  cpus: number;
  /** The kernel counts in steps of this size. */
  stepNs: number;
  /** Each reading's time, and what was stolen since the one before. The first has 0. */
  samples: [time: number, stolenNs: number][];
}

export interface OrdoOffsets {
  cpus: number[];
  /** By sender and receiver: the least that the receiver's clock was ahead of a message's stamp. */
  ns: number[][];
}

export const isHypervisor = objectOf<Hypervisor>({
  source: oneOf('emulated', 'guest', 'host'),
  guests: listOf(
    objectOf<Guest>({ name: isText, vcpus: listOf(isAmount), enlightened: optional(isFlag) }),
  ),
  sliceNs: optional(isAmount),
  payBack: optional(isFlag),
  alignmentNs: optional(isAmount),
});

export const isStealTime = objectOf<StealTime>({
  cpus: isAmount,
  stepNs: isAmount,
  samples: listOf(
    (pair) => Array.isArray(pair) && pair.length === 2 && pair.every(Number.isFinite),
  ),
});

export const isOrdoOffsets = objectOf<OrdoOffsets>({
  cpus: listOf(isAmount),
  ns: listOf(listOf(Number.isFinite)),
});
