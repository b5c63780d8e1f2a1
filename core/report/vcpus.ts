/** The part of the report for people that is about vCPUs. */
import { CASE_LABELS, type GuestFigures } from '../protocol/virtual';
import { formatCount, formatDuration } from '../units';
import { guestRows } from '../protocol/guest-rows';
import type { Summary } from './report';
import { table } from './terminal';

export function vcpuBlocks({ guests, cases }: NonNullable<Summary['vcpus']>): string[][] {
  const title = ({ name, enlightened }: GuestFigures): string =>
    name + (enlightened ? ' (eCS)' : '');
  const rows = guestRows(guests).map(({ label, values }) => [label, ...values]);
  const costs = table([
    ['case', 'times', 'held up', 'made threads wait', 'spent spinning'],
    ...cases.map((figures) => [
      CASE_LABELS[figures.case],
      formatCount(figures.count),
      ...[figures.awayNs, figures.lostNs, figures.spinNs].map(formatDuration),
    ]),
  ]);
  return [
    ['VCPUS', ...table([['', ...guests.map(title)], ...rows])],
    cases.some(({ count }) => count > 0) ? costs : [],
  ];
}
