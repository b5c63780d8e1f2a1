/** How each marked event looks on its thread's lane. Shape tells them apart as well as colour. */
export interface MarkStyle {
  label: string;
  /** A custom property of the theme. */
  colour: string;
  /** An SVG path around the origin, at most 12 across. */
  shape: string;
}

const DIAMOND = 'M0-5.5l5 5.5-5 5.5-5-5.5z';
const DOWN = 'M-5-4.5h10L0 5z';
const UP = 'M-5 4.5h10L0-5z';
const LEFT = 'M4.5-5v10L-5 0z';
const SQUARE = 'M-4-4h8v8h-8z';
const DISC = 'M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0';

export const MARK_STYLES: ReadonlyMap<string, MarkStyle> = new Map([
  ['shuffle', { label: 'shuffled', colour: '--role', shape: DIAMOND }],
  ['batch-begin', { label: 'new batch', colour: '--role', shape: DIAMOND }],
  ['steal', { label: 'steals', colour: '--danger', shape: LEFT }],
  ['park', { label: 'parks', colour: '--muted', shape: DOWN }],
  ['wake', { label: 'woken', colour: '--token', shape: UP }],
  ['defer', { label: 'set aside', colour: '--role', shape: DOWN }],
  ['splice', { label: 'brings them back', colour: '--role', shape: UP }],
  ['global-acquire', { label: 'takes the global lock', colour: '--fg', shape: DISC }],
  ['writer-waiting', { label: 'shuts readers out', colour: '--danger', shape: SQUARE }],
  ['release-delayed', { label: 'release delayed', colour: '--danger', shape: DIAMOND }],
  ['evict', { label: 'unlinked', colour: '--muted', shape: SQUARE }],
  ['ban', { label: 'banned', colour: '--danger', shape: DISC }],
  ['slice', { label: 'new slice', colour: '--fg', shape: SQUARE }],
  ['pass-over', { label: 'passed over', colour: '--danger', shape: DOWN }],
  ['revoke', { label: 'revokes the bias', colour: '--danger', shape: DIAMOND }],
  ['abort', { label: 'aborts', colour: '--muted', shape: LEFT }],
  ['anomaly', { label: 'wrong result', colour: '--danger', shape: SQUARE }],
  ['extra-slice', { label: 'gets an extra slice', colour: '--token', shape: DIAMOND }],
  ['pay-back', { label: 'pays it back', colour: '--fg', shape: LEFT }],
]);
