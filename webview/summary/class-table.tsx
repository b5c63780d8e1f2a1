/** One row for each class of locks, which opens to its members. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ClassRow, TimeRange, Totals, WaitingSummary } from '../../core/protocol';
import { formatCount, formatDuration, formatShare, plural } from '../../core/units';
import { Icon } from '../controls/button';
import { LongName } from '../controls/long-name';
import { useQuery } from '../hooks/use-query';
import { Some } from '../panels/some';
import { useViewer } from '../viewer-context';

const CLASSES_AT_FIRST = 6;
const MEMBERS_AT_FIRST = 8;

interface Scope {
  range?: TimeRange;
  /** The waiting that fills a bar. */
  mostNs: number;
}

export function ClassTable({
  summary,
  range,
}: {
  summary: WaitingSummary;
  range?: TimeRange;
}): JSX.Element | null {
  const { classes, classCount } = summary;
  if (classes.length === 0) return null;
  const scope = { range, mostNs: classes[0].waitNs };
  return (
    <section aria-label="Locks" data-testid="classes">
      <h2>
        Locks <span class="muted">{plural(classCount, 'class', 'classes')}</span>
      </h2>
      <Some items={classes} first={CLASSES_AT_FIRST} what="classes">
        {(shown) => (
          <table class="figures">
            <thead>
              <tr>
                {['Lock', 'Acquisitions', 'Contended', 'Waited', 'Held'].map((title) => (
                  <th>{title}</th>
                ))}
              </tr>
            </thead>
            <tbody>
              {shown.map((row) => (
                <Class key={row.class} row={row} {...scope} />
              ))}
            </tbody>
          </table>
        )}
      </Some>
    </section>
  );
}

function Class({ row, range, mostNs }: Scope & { row: ClassRow }): JSX.Element {
  const { host, player } = useViewer();
  const [limit, setLimit] = useState(0);
  const members = useQuery('members', limit > 0 ? { class: row.class, limit, range } : null).answer;
  const { name, locks, samples } = row;
  const show = async (lock?: number): Promise<void> => {
    lock ??= (await host.ask('members', { class: row.class, limit: 1, range })).at(0)?.lock;
    if (lock === undefined) return;
    player.seek({ lock, position: (await host.ask('lockDetail', { lock, range })).costliestEvent });
  };
  const choose = (): void => (locks > 1 ? setLimit(limit > 0 ? 0 : MEMBERS_AT_FIRST) : void show());
  return (
    <>
      <tr class={samples ? '' : 'choosable'} onClick={samples ? undefined : choose}>
        <td>
          <div class="class-name">
            {samples ? (
              <LongName name={name} />
            ) : (
              <button
                type="button"
                class="disclosure"
                title={name}
                aria-expanded={locks > 1 ? limit > 0 : undefined}
              >
                {locks > 1 && <Icon name={limit > 0 ? 'chevron-down' : 'chevron-right'} />}
                <LongName name={name} />
              </button>
            )}
            {locks > 1 && <span class="muted">{plural(locks, 'lock')}</span>}
            {row.parks && <span class="muted">parks a thread</span>}
            {samples && <span class="badge origin">from {plural(samples, 'sample')}</span>}
          </div>
        </td>
        <Figures of={row} totals={row} mostNs={mostNs} />
      </tr>
      {limit > 0 &&
        members?.map((member) => (
          <tr key={member.lock} class="choosable member" onClick={() => void show(member.lock)}>
            <td>
              <button
                type="button"
                class="clip long-name"
                aria-label={`Show ${member.name}`}
                title={member.name}
              >
                <bdi>{member.name}</bdi>
              </button>
            </td>
            <Figures of={row} totals={member} mostNs={mostNs} />
          </tr>
        ))}
      {limit > 0 && members?.length === limit && locks > limit && (
        <tr class="member">
          <td colSpan={5}>
            <button type="button" class="link" onClick={() => setLimit(5 * limit)}>
              Show more of the {formatCount(locks)}
            </button>
          </td>
        </tr>
      )}
    </>
  );
}

function Figures({
  of,
  totals,
  mostNs,
}: {
  of: ClassRow;
  totals: Totals;
  mostNs: number;
}): JSX.Element {
  const { acquisitions, contended, waitNs, holdNs } = totals;
  const unseen = <span title="Only the waits for this lock are seen">?</span>;
  return (
    <>
      <td>{of.waitsOnly ? unseen : formatCount(acquisitions)}</td>
      <td title={formatCount(contended)}>
        {of.waitsOnly ? unseen : formatShare(contended / (acquisitions || 1))}
      </td>
      <td class="waited" style={{ '--share': `${Math.min(100, (100 * waitNs) / (mostNs || 1))}%` }}>
        {of.samples && '~'}
        {formatDuration(waitNs)}
      </td>
      <td>{of.waitsOnly ? unseen : formatDuration(holdNs)}</td>
    </>
  );
}
