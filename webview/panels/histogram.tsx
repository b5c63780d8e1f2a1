import type { JSX } from 'preact';
import type { Distribution } from '../../core/protocol';
import { formatCount, formatDuration } from '../../core/units';

const PERCENTILES = ['p50', 'p90', 'p99', 'max'] as const;
const LEAST_BUCKETS = 8;

interface HistogramProps {
  title: string;
  tone: 'wait' | 'hold';
  of: Distribution;
}

/** Each bar is twice as long a duration as the one before. */
export function Histogram({ title, tone, of }: HistogramProps): JSX.Element | null {
  const first = of.buckets.findIndex((count) => count > 0);
  if (first < 0) return null;
  const end = Math.max(of.buckets.findLastIndex((count) => count > 0) + 1, first + LEAST_BUCKETS);
  const counts = Array.from({ length: end - first }, (_, i) => of.buckets[first + i] ?? 0);
  const peak = Math.max(...counts);
  const edge = (i: number): string => formatDuration(first + i === 0 ? 0 : 2 ** (first + i));
  return (
    <figure class={`histogram ${tone}`} data-testid={`${tone}-histogram`}>
      <figcaption>{title}</figcaption>
      <div
        class="bars"
        role="img"
        aria-label={`${title}, from ${edge(0)} to ${edge(counts.length)}`}
      >
        {counts.map((count, i) => (
          <div title={`${formatCount(count)} from ${edge(i)} to ${edge(i + 1)}`}>
            <div style={{ height: count ? `max(2px, ${(100 * count) / peak}%)` : 0 }} />
          </div>
        ))}
      </div>
      <div class="axis muted">
        <span>{edge(0)}</span>
        <span>{edge(counts.length)}</span>
      </div>
      <dl class="facts">
        {PERCENTILES.map((name) => (
          <div>
            <dt>{name === 'p50' ? 'median' : name}</dt>
            <dd>{formatDuration(of[name])}</dd>
          </div>
        ))}
      </dl>
    </figure>
  );
}
