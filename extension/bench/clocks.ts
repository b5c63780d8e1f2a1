/** A sweep of the samples that draw timestamps: under both clocks, and over Ordo's boundary. */
import { CLOCKED_SAMPLES } from '../../core/catalog';
import { UserError } from '../../core/errors';
import type { FactorStep } from '../../core/protocol';

export const CLOCKS = ['clock=atomic', 'clock=ordo'];

export const CLOCKED_WORKLOAD =
  'Threads work on 4,096 items and seldom meet. As in the thesis, 2% of the transactions write under rlu, none under occ and mvcc, and all under tl2 and oplog, unless writePercent is set';

/** As in the thesis's Figure 3.12, in percent. */
const BOUNDARIES = { '⅛': 12, '¼': 25, '½': 50, '1': 100, '2': 200, '4': 400, '8': 800 };
const OWN_SETTINGS = /^(clock|boundaryPercent)=/;

interface Wish {
  samples?: readonly string[];
  locks?: readonly string[];
  settings?: readonly string[];
}

export function clockedSamples({ samples, locks, settings = [] }: Wish): string[] {
  if (!samples) return [];
  if (locks) throw new UserError('Give --locks or --samples: these samples take no lock.');
  const own = settings.find((setting) => OWN_SETTINGS.test(setting));
  if (own) throw new UserError(`The sweep varies ${own.split('=')[0]} itself. Leave ${own} out.`);
  const names = samples.flatMap((name) => (name === 'all' ? CLOCKED_SAMPLES : name));
  const unknown = names.length === 0 ? '' : names.find((name) => !CLOCKED_SAMPLES.includes(name));
  if (unknown === undefined) return [...new Set(names)];
  throw new UserError(
    `"${unknown}" is no sample with a clock. They are: ${CLOCKED_SAMPLES.join(', ')}, or all.`,
  );
}

/** The `baseline`th has the measured boundary. */
export function boundarySteps(): { steps: FactorStep[]; baseline: number } {
  const all = Object.entries(BOUNDARIES).sort(([, x], [, y]) => x - y);
  const steps = all.map(([times, percent]) => ({
    label: `× ${times}`,
    settings: ['clock=ordo', `boundaryPercent=${percent}`],
    figures: {},
  }));
  return { steps, baseline: all.findIndex(([, percent]) => percent === 100) };
}
