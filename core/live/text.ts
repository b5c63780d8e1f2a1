/** The live view for a terminal. */
import { formatContended, timeParts, type LiveView } from '../protocol';
import { printable, table } from '../report/terminal';
import { formatCount, formatDuration, formatShare, plural } from '../units';

const BARS = ' ▁▂▃▄▅▆▇█';
const HISTORY = 16;
const LEAST_NAME = 16;
/** What the other columns take, about. */
const FIGURES_WIDTH = 70;

export function liveLines(view: LiveView, rows: number, width: number): string[] {
  const { latestNs, elapsedNs, threads, events, classes } = view;
  const [locks] = timeParts(view.time, view.hasScheduling);
  const facts = [
    formatDuration(elapsedNs),
    plural(threads, 'thread'),
    plural(events, 'event'),
    `${formatShare(locks.share)} of the time waiting for locks`,
    ...(view.sampled ? ['[sampled]'] : []),
  ];
  const room = Math.max(width - FIGURES_WIDTH, LEAST_NAME);
  const most = Math.max(1, ...classes.flatMap(({ waiters }) => waiters.slice(-HISTORY)));
  const bar = (waiters: number): string => BARS[Math.ceil(((BARS.length - 1) * waiters) / most)];
  const lines = table(
    [
      ['LOCK', 'WAITERS', 'ACQ/S', 'CONTENDED', 'HOLDERS', 'WAITED', 'WAITERS OVER TIME'],
      ...classes
        .slice(0, rows)
        .map(({ name, latest, total, waiters }) => [
          name.length > room ? `…${name.slice(1 - room)}` : name,
          (latest.waitNs / latestNs).toFixed(2),
          formatCount(Math.round((1e9 * latest.acquisitions) / latestNs)),
          formatContended(latest),
          (latest.holdNs / latestNs).toFixed(2),
          formatDuration(total.waitNs),
          waiters.slice(-HISTORY).map(bar).join(''),
        ]),
    ],
    [0, 6],
  );
  return [printable(`Now: ${view.answer}`), facts.join(' · '), ...lines];
}
