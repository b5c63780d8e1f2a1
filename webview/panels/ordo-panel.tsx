/** How far the CPUs' clocks can be trusted against each other. */
import type { JSX } from 'preact';
import type { OrdoOffsets } from '../../core/protocol';
import { formatDuration } from '../../core/units';
import type { TimeWindow } from '../timeline/time-window';
import { useViewer } from '../viewer-context';

/** With more, a cell has room for its shade only. */
const MOST_WITH_FIGURES = 6;
const BOUNDARIES_IN_SIGHT = 8;

export function OrdoPanel({ timeWindow }: { timeWindow: TimeWindow }): JSX.Element {
  const { overview, player } = useViewer();
  const boundary = overview.ordoBoundaryNs ?? 0;
  const zoom = (): void => {
    const [{ time }, reach] = [player.state, boundary * BOUNDARIES_IN_SIGHT];
    timeWindow.show({ from: time - reach, to: time + reach });
  };
  return (
    <section class="ordo" data-testid="ordo">
      <h2>
        Ordo boundary <span class="muted">{formatDuration(boundary)}</span>
      </h2>
      <div class="ordo-scale" role="img" aria-label="A stamp within the boundary has no order">
        <span>earlier</span>
        <span class="unsure">cannot tell</span>
        <span>later</span>
      </div>
      <p>
        Each CPU stamps events with a clock of its own. Within {formatDuration(boundary)} of the
        playhead, an event on another CPU may have come before it or after it. The timeline shows
        that as a band.
      </p>
      <button type="button" class="action" aria-label="Zoom to the band" onClick={zoom}>
        Zoom to the band
      </button>
      {overview.ordoOffsets && <Offsets {...overview.ordoOffsets} boundary={boundary} />}
    </section>
  );
}

function Offsets({ cpus, ns, boundary }: OrdoOffsets & { boundary: number }): JSX.Element {
  const isSmall = cpus.length <= MOST_WITH_FIGURES;
  const labelled = Math.ceil(cpus.length / 8);
  const label = (i: number): string => (i % labelled === 0 ? String(cpus[i]) : '');
  return (
    <>
      <h3>Measured offsets</h3>
      <table
        class={isSmall ? 'offsets' : 'offsets dense'}
        style={{ '--cpus': cpus.length }}
        data-testid="ordo-offsets"
      >
        <thead>
          <tr>
            <td class="muted">{isSmall && 'from ╲ to'}</td>
            {cpus.map((cpu, to) => (
              <th scope="col">{isSmall ? `CPU ${cpu}` : label(to)}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {cpus.map((cpu, from) => (
            <tr key={cpu}>
              <th scope="row">{isSmall ? `CPU ${cpu}` : label(from)}</th>
              {cpus.map((other, to) => {
                const offset = ns.at(from)?.at(to);
                if (from === to || offset === undefined) return <td />;
                const words = `CPU ${cpu} to CPU ${other}: ${formatDuration(offset)}`;
                return (
                  <td
                    class={offset >= boundary ? 'offset largest' : 'offset'}
                    style={{ '--share': `${(55 * Math.max(offset, 0)) / boundary}%` }}
                    title={words}
                    aria-label={words}
                  >
                    {isSmall && formatDuration(offset)}
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
      <p class="muted">
        Before the run, each row's CPU sent its time to each column's. An offset is the least by
        which the receiver's clock was then ahead: their skew, plus the message's way. The largest,
        which is outlined, is the boundary.
      </p>
    </>
  );
}
