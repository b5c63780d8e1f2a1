/** The event that has just happened, in full. */
import type { JSX } from 'preact';
import { formatCount, formatDuration } from '../../core/units';
import { threadName, usePlayer, useViewer } from '../viewer-context';
import { SourceLink } from './source-link';

export function EventPanel(): JSX.Element {
  const { overview } = useViewer();
  const event = usePlayer(({ frame }) => frame?.event);
  if (!event) return <p class="muted">Nothing has happened yet. Step forward to see an event.</p>;
  const { ev, time, thread, by, lock, cpu, origin, stack, userFrame, point } = event;
  const facts = [
    { label: 'time', value: `${formatCount(time)} ns` },
    {
      label: 'thread',
      value: `${threadName(overview, thread)} (tid ${overview.threads[thread].tid})`,
    },
    ...(by === thread ? [] : [{ label: 'by', value: threadName(overview, by) }]),
    ...(lock ? [{ label: 'lock', value: lock.name }] : []),
    ...(cpu === null ? [] : [{ label: 'CPU', value: String(cpu) }]),
    ...event.fields,
    { label: 'origin', value: origin },
  ];
  return (
    <section data-testid="event">
      <h2>{ev}</h2>
      <dl class="facts">
        {facts.map(({ label, value }) => (
          <div>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {event.unordered && (
        <p class="range-note" data-testid="unordered">
          Unordered: this event and the one before ran on different CPUs, closer together than their
          clocks can tell (the Ordo boundary, {formatDuration(overview.ordoBoundaryNs ?? 0)}).
          Either may have come first.
        </p>
      )}
      {point && [<h3>In the lock's source</h3>, <SourceLink location={point} />]}
      {stack.length > 0 && <h3>Call stack</h3>}
      <ol class="call-stack">
        {stack.map((location, i) => (
          <li aria-current={i === userFrame}>
            <SourceLink location={location} />
          </li>
        ))}
      </ol>
    </section>
  );
}
