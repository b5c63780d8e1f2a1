/** How fast playback goes: a readable beat for each event, or real time to scale. */
import type { Frame } from '../core/protocol';
import { formatDuration } from '../core/units';

export interface Pace {
  by: 'beats' | 'time';
  /** A multiple of the reading speed, or the nanoseconds of the trace shown in a second. */
  rate: number;
}

export const PACES: readonly Pace[] = [
  ...[0.25, 0.5, 1, 2, 4, 8, 32].map((rate): Pace => ({ by: 'beats', rate })),
  ...[1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9].map((rate): Pace => ({ by: 'time', rate })),
];

export const READING_PACE = PACES[2];

const BEAT_MS = 1100;
/** The events that the picture is about get longer to sink in. */
const EMPHASIS: Readonly<Record<string, number>> = {
  shuffle: 2,
  'stack-switch': 1.4,
  preempt: 1.4,
  'vcpu-preempt': 1.4,
  'vcpu-resume': 1.4,
  'extra-slice': 1.4,
  'pay-back': 1.4,
};

export function beatMs(frame: Frame | null, speed: number): number {
  return (BEAT_MS * (EMPHASIS[frame?.event?.ev ?? ''] ?? 1)) / speed;
}

export function paceLabel({ by, rate }: Pace): string {
  if (by === 'beats') return `${rate}×`;
  return rate === 1e9 ? 'real time' : `${formatDuration(rate)} / s`;
}

/** The next faster or slower pace of the same kind. */
export function shiftPace(pace: Pace, by: 1 | -1): Pace {
  const next = PACES[PACES.indexOf(pace) + by] as Pace | undefined;
  return next?.by === pace.by ? next : pace;
}
