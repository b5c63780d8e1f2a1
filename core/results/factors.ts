/** The factor analyses of the papers: each step switches one more optimisation on. */

export interface FactorPlan {
  lock: string;
  /** A blocking lock shows its worth with more threads than CPUs. */
  threadsPerCpu: number;
  /** The settings of the first step. */
  base: string[];
  steps: { label: string; setting: string; forNuma?: true }[];
}

export const FACTOR_PLANS: readonly FactorPlan[] = [
  {
    lock: 'shfl-spin',
    threadsPerCpu: 1,
    base: ['shuffle=0', 'passRole=0', 'resumeScan=0'],
    steps: [
      { label: '+ one shuffler', setting: 'shuffle=1', forNuma: true },
      { label: '+ passing the role', setting: 'passRole=1', forNuma: true },
      { label: '+ resuming the scan', setting: 'resumeScan=1', forNuma: true },
    ],
  },
  {
    lock: 'shfl-block',
    threadsPerCpu: 2,
    base: ['earlyWake=0', 'stealing=0'],
    steps: [
      { label: '+ early wake-up', setting: 'earlyWake=1' },
      { label: '+ stealing', setting: 'stealing=1' },
    ],
  },
  {
    lock: 'tc-spin',
    threadsPerCpu: 1,
    base: ['numa=0', 'prefetch=0', 'directSwitch=0', 'moveTls=0'],
    steps: [
      { label: '+ side queue', setting: 'numa=1', forNuma: true },
      { label: '+ stack prefetch', setting: 'prefetch=4' },
      { label: '+ direct switch', setting: 'directSwitch=1' },
      { label: '+ thread pointer', setting: 'moveTls=1' },
    ],
  },
];
