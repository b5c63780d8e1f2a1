/** The growing timeline: what the threads did, and a lane for each class of locks. */
import { area, curveStepAfter } from 'd3-shape';
import type { JSX } from 'preact';
import { formatContended, type LiveClass, type LiveView } from '../../core/protocol';
import { formatCount, formatDuration, plural } from '../../core/units';

/** From the bottom up. */
const STATES = ['lockNs', 'runningNs', 'preemptedNs', 'blockedNs', 'signalNs'] as const;
/** The picture has room for so many bins, or for twice or four times as many, and so on. */
const LEAST_ROOM = 15;

function roomOf({ elapsedNs, binNs }: LiveView): number {
  return LEAST_ROOM * 2 ** Math.max(0, Math.ceil(Math.log2(elapsedNs / binNs / LEAST_ROOM)));
}

interface Layer {
  tone: string;
  tops: number[];
}

/** Later layers lie in front. */
function Plot({
  view,
  layers,
  most,
}: {
  view: LiveView;
  layers: Layer[];
  most: number;
}): JSX.Element {
  const end = view.elapsedNs / view.binNs;
  const outline = area<number>()
    .x((_, bin) => Math.min(bin, end))
    .y0(1)
    .y1((value) => 1 - Math.min(value / most, 1))
    .curve(curveStepAfter);
  return (
    <svg viewBox={`0 0 ${roomOf(view)} 1`} preserveAspectRatio="none" aria-hidden="true">
      {layers.map(({ tone, tops }) => (
        <path key={tone} class={tone} d={outline([...tops, 0]) ?? ''} />
      ))}
    </svg>
  );
}

function Axis({ view }: { view: LiveView }): JSX.Element {
  const ticks = [0, 1, 2, 3].map((third) => (third * roomOf(view) * view.binNs) / 3);
  return (
    <div class="axis muted">
      {ticks.map((ns) => (
        <span key={ns}>{ns === 0 ? 0 : `${formatCount(Math.round(ns / 1e9))} s`}</span>
      ))}
    </div>
  );
}

export function Threads({ view }: { view: LiveView }): JSX.Element {
  let below: number[] = [];
  const layers = STATES.map((state) => {
    below = view.states[state].map((threads, bin) => threads + (below[bin] ?? 0));
    return { tone: `part-${state}`, tops: below };
  });
  const most = Math.max(1, Math.round(Math.max(...below)));
  return (
    <figure class="threads" data-testid="threads">
      <figcaption>
        What the threads do <span class="muted">· up to {plural(most, 'thread')}</span>
      </figcaption>
      <Plot view={view} layers={layers.reverse()} most={most} />
      <Axis view={view} />
    </figure>
  );
}

export function Classes({ view }: { view: LiveView }): JSX.Element {
  const { classes, classCount } = view;
  if (classes.length === 0) return <p class="muted">The program has taken no lock yet.</p>;
  const stacked = ({ holders, waiters }: LiveClass): number[] =>
    waiters.map((waiting, bin) => waiting + holders[bin]);
  const most = Math.max(1, ...classes.flatMap(stacked));
  return (
    <table class="figures" data-testid="classes">
      <thead>
        <tr>
          <th>
            Lock{classCount > classes.length && `: ${classes.length} of ${formatCount(classCount)}`}
          </th>
          <th title="Threads that waited for it in the last second, on average">Waiters</th>
          <th title="In the last second">Acquisitions/s</th>
          <th title="In the last second">Contended</th>
          <th title="Since the recording began">Waited</th>
          <th class="lane">
            <span class="dot part-runningNs" /> holders <span class="dot part-lockNs" /> waiters
          </th>
        </tr>
      </thead>
      <tbody>
        {classes.map((one) => {
          const { name, locks, latest, total, holders } = one;
          const layers = [
            { tone: 'part-lockNs', tops: stacked(one) },
            { tone: 'part-runningNs', tops: holders },
          ];
          return (
            <tr key={name}>
              <td class="clip" title={name}>
                {name} {locks > 1 && <span class="muted">{plural(locks, 'lock')}</span>}
              </td>
              <td>{(latest.waitNs / view.latestNs).toFixed(2)}</td>
              <td>{formatCount(Math.round((1e9 * latest.acquisitions) / view.latestNs))}</td>
              <td>{formatContended(latest)}</td>
              <td>{formatDuration(total.waitNs)}</td>
              <td class="lane">
                <Plot view={view} layers={layers} most={most} />
              </td>
            </tr>
          );
        })}
      </tbody>
      <tfoot>
        <tr>
          <td colSpan={5} />
          <td class="lane">
            <Axis view={view} />
          </td>
        </tr>
      </tfoot>
    </table>
  );
}
