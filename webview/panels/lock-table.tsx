/** One page of the locks. The host sorts and filters, so their number does not matter here. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { LockSort, TimeRange } from '../../core/protocol';
import { formatCount, formatDuration, formatShare } from '../../core/units';
import { IconButton } from '../controls/button';
import { FilterField } from '../controls/filter-field';
import { useKept } from '../hooks/use-kept';
import { useQuery } from '../hooks/use-query';
import { useStagedLock, useViewer } from '../viewer-context';

const PAGE = 8;
/** A longer name gets a line of its own, above its figures. */
const SHORT_NAME = 8;
const COLUMNS: readonly [sort: LockSort, title: string, meaning: string][] = [
  ['name', 'Lock', 'name'],
  ['acquisitions', 'Taken', 'acquisitions'],
  ['contended', 'Cont.', 'contended acquisitions'],
  ['waitNs', 'Wait', 'time waited'],
  ['holdNs', 'Hold', 'time held'],
];

export function LockTable({ range }: { range?: TimeRange }): JSX.Element {
  const { overview, player } = useViewer();
  const staged = useStagedLock();
  const [order, setOrder] = useKept('order', { sort: 'waitNs' as LockSort, descending: true });
  const [filter, setFilter] = useKept('filter', '');
  const [offset, setOffset] = useState(0);
  const { answer, error } = useQuery('locks', { ...order, filter, offset, limit: PAGE, range });
  const total = answer?.total ?? 0;
  if (offset > 0 && answer && offset >= total) setOffset(0);
  const sortBy = (sort: LockSort): void => {
    setOrder({ sort, descending: sort === order.sort ? !order.descending : sort !== 'name' });
    setOffset(0);
  };
  const narrow = (text: string): void => {
    setFilter(text);
    setOffset(0);
  };
  const roomy = answer?.rows.every(({ name }) => name.length <= SHORT_NAME) ?? true;
  const direction = order.descending ? 'descending' : 'ascending';
  return (
    <>
      {overview.lockCount > 1 && <FilterField value={filter} onChange={narrow} />}
      <table class={roomy ? 'figures' : 'figures two-lines'} data-testid="lock-table">
        <thead>
          <tr>
            {COLUMNS.map(([sort, title, meaning]) => (
              <th aria-sort={sort === order.sort ? direction : undefined}>
                <button
                  type="button"
                  aria-label={`${title}: sort by ${meaning}`}
                  title={`Sort by ${meaning}`}
                  onClick={() => sortBy(sort)}
                >
                  {title}
                </button>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {answer?.rows.map(
            ({ lock, name, acquisitions, contended, waitNs, holdNs, waitsOnly }) => (
              <tr
                key={lock}
                class="choosable"
                aria-current={lock === staged}
                onClick={() => player.seek({ lock })}
              >
                <td>
                  <button
                    type="button"
                    class="clip long-name"
                    aria-label={`Show ${name}`}
                    title={name}
                  >
                    <bdi>{name}</bdi>
                  </button>
                </td>
                <td>{waitsOnly ? <Unseen /> : formatCount(acquisitions)}</td>
                <td title={formatCount(contended)}>
                  {waitsOnly
                    ? formatCount(contended)
                    : formatShare(contended / (acquisitions || 1))}
                </td>
                <td>{formatDuration(waitNs)}</td>
                <td>{waitsOnly ? <Unseen /> : formatDuration(holdNs)}</td>
              </tr>
            ),
          )}
        </tbody>
      </table>
      {error && <p role="alert">{error}</p>}
      {answer && total === 0 && <p class="muted">No lock matches.</p>}
      {total > PAGE && (
        <div class="pager">
          <span class="muted">
            {formatCount(offset + 1)}–{formatCount(Math.min(offset + PAGE, total))} of{' '}
            {formatCount(total)}
          </span>
          <IconButton
            icon="chevron-left"
            label="Previous page"
            disabled={offset === 0}
            onClick={() => setOffset(offset - PAGE)}
          />
          <IconButton
            icon="chevron-right"
            label="Next page"
            disabled={offset + PAGE >= total}
            onClick={() => setOffset(offset + PAGE)}
          />
        </div>
      )}
    </>
  );
}

function Unseen(): JSX.Element {
  return <span title="The source sees only the waits for this lock">?</span>;
}
