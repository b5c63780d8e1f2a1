/** The cases of double scheduling, for one run or for several side by side. */
import type { JSX } from 'preact';
import { CASE_LABELS, guestRows, type Breakdown, type CaseFigures } from '../../core/protocol';
import { formatCount, formatDuration } from '../../core/units';

export interface NamedBreakdown extends Breakdown {
  /** Empty for a run on its own. */
  label: string;
}

interface ChartProps {
  runs: readonly NamedBreakdown[];
  onWorst?: (worst: NonNullable<CaseFigures['worst']>) => void;
}

/** All bars share one scale. */
export function BreakdownChart({ runs, onWorst }: ChartProps): JSX.Element {
  const longest = Math.max(...runs.flatMap(({ cases }) => cases.map(({ lostNs }) => lostNs)), 1);
  const occurs = (index: number): boolean => runs.some(({ cases }) => cases[index].count > 0);
  const labels = runs[0].cases.map((figures) => CASE_LABELS[figures.case]);
  const absent = labels.filter((_, index) => !occurs(index));
  return (
    <figure class="breakdown" data-testid="breakdown">
      {runs[0].cases.map(
        ({ case: name, worst }, index) =>
          occurs(index) && (
            <div class="case" data-case={name}>
              <div class="case-name">
                <b>{labels[index]}</b>
                {onWorst && worst && (
                  <button
                    type="button"
                    class="link"
                    aria-label={`Show the worst ${labels[index]}`}
                    onClick={() => onWorst(worst)}
                  >
                    worst
                  </button>
                )}
              </div>
              {runs.map(({ label, cases }) => (
                <Bar label={label} figures={cases[index]} longest={longest} />
              ))}
            </div>
          ),
      )}
      <figcaption class="muted">
        {absent.length < labels.length && (
          <ul class="legend">
            <li>
              <span class="swatch spun" /> waiting spent spinning
            </li>
            <li>
              <span class="swatch rested" /> spent off a CPU
            </li>
          </ul>
        )}
        {absent.length > 0 && <p>Not seen: {absent.join('; ')}.</p>}
      </figcaption>
    </figure>
  );
}

function Bar(props: { label: string; figures: CaseFigures; longest: number }): JSX.Element {
  const { count, awayNs, lostNs, spinNs } = props.figures;
  const width = (ns: number): string => `${(100 * ns) / props.longest}%`;
  const tip = `The lock was held up for ${formatDuration(awayNs)}. Threads waited ${formatDuration(lostNs)} meanwhile, and spun for ${formatDuration(spinNs)} of that.`;
  return (
    <div class="case-bar" title={tip} data-count={count}>
      {props.label && <span class="run clip">{props.label}</span>}
      <span class="track" role="img" aria-label={tip}>
        <span class="spun" style={{ width: width(spinNs) }} />
        <span class="rested" style={{ width: width(lostNs - spinNs) }} />
      </span>
      <span class="amount">
        {formatCount(count)}× · {formatDuration(lostNs)}
      </span>
    </div>
  );
}

export function GuestTable({ runs }: Pick<ChartProps, 'runs'>): JSX.Element {
  const guests = runs.flatMap(({ label, guests }) => guests.map((guest) => ({ ...guest, label })));
  return (
    <div class="guests-room">
      <table class="guests" data-testid="guests">
        <thead>
          <tr>
            <td />
            {guests.map(({ label, name, enlightened }) => (
              <th>
                {label && <div>{label}</div>}
                {name}
                {enlightened && ' (eCS)'}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {guestRows(guests).map(({ label, values }) => (
            <tr key={label}>
              <td>{label}</td>
              {values.map((value) => (
                <td>{value}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
