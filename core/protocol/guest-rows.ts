/** The figures of the guests as people read them, the same in the report and the viewer. */
import { formatCount, formatDuration } from '../units';
import type { GuestFigures } from './virtual';

type Figure = Exclude<keyof GuestFigures, 'name' | 'enlightened'>;

/** A row is left out where the figure that it depends on is 0 throughout. */
const ROWS: readonly [figure: Figure, label: string, dependsOn: Figure][] = [
  ['vcpus', 'vCPUs', 'vcpus'],
  ['cpuNs', 'CPU time', 'vcpus'],
  ['readyNs', 'waited for a CPU', 'vcpus'],
  ['preemptions', 'preemptions', 'vcpus'],
  ['inSections', 'in critical sections', 'inSections'],
  ['yields', 'yields', 'yields'],
  ['extraSlices', 'extra slices', 'extraSlices'],
  ['extraNs', 'extra time', 'extraSlices'],
  ['paidBackNs', 'paid back', 'extraSlices'],
  ['exits', 'VM exits', 'exits'],
  ['exitNs', 'time in exits', 'exits'],
];

export const GUEST_FIGURES = ROWS.map(([figure]) => figure);

export function guestRows(guests: readonly GuestFigures[]): { label: string; values: string[] }[] {
  return ROWS.filter(([, , needed]) => guests.some((guest) => guest[needed] > 0)).map(
    ([figure, label]) => ({
      label,
      values: guests.map((guest) =>
        (figure.endsWith('Ns') ? formatDuration : formatCount)(guest[figure]),
      ),
    }),
  );
}
