/** How each state looks. Height and hatching tell states apart as well as colour does. */
import type { Overview, Span, SpanState } from '../../core/protocol';
import { threadName } from '../viewer-context';

export interface SpanStyle {
  label: string;
  /** A custom property of the theme. */
  colour: string;
  /** From the top of the lane. */
  top: number;
  height: number;
  hatched?: boolean;
}

const TALL = { top: 2, height: 13 };

export const SPAN_STYLES: Readonly<Record<SpanState, SpanStyle>> = {
  wait: { label: 'waits', colour: '--wait', top: 6, height: 5 },
  condition: { label: 'waits, but for no lock', colour: '--faint', top: 8, height: 1 },
  hold: { label: 'holds', colour: '--hold', ...TALL },
  read: { label: 'reads', colour: '--read', top: 4, height: 9 },
  delegated: { label: 'delegated', colour: '--role', ...TALL, hatched: true },
  combining: { label: 'combines', colour: '--role', ...TALL },
  running: { label: 'runs', colour: '--run', ...TALL },
  preempted: { label: 'preempted by the OS', colour: '--danger', top: 13, height: 4 },
  'preempted-or-yielded': {
    label: 'preempted or yielded',
    colour: '--danger',
    top: 13,
    height: 4,
    hatched: true,
  },
  'off-cpu': { label: 'asleep or yielded', colour: '--run', top: 15, height: 1.5 },
  'extra-slice': { label: 'extra slice', colour: '--token', ...TALL },
  'vm-exit': { label: 'VM exit', colour: '--role', ...TALL },
  descheduled: {
    label: 'vCPU waits for a pCPU',
    colour: '--vcpu',
    top: 12,
    height: 4.5,
    hatched: true,
  },
  stall: { label: 'recorder stall', colour: '--muted', ...TALL, hatched: true },
  lost: { label: 'events lost', colour: '--danger', top: 0, height: 18, hatched: true },
};

/** The few words that fit on a span. */
export function spanCaption(overview: Overview, span: Span, stagedLock: number | null): string {
  const thread = span.thread === undefined ? '' : threadName(overview, span.thread);
  if (span.vcpu !== undefined) return `vCPU ${span.vcpu}`;
  if (span.state === 'combining') return `for ${thread}`;
  if (span.state === 'lost' || span.state === 'stall') return SPAN_STYLES[span.state].label;
  return thread || (span.lock && span.lock.lock !== stagedLock ? span.lock.name : '');
}
