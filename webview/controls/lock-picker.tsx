import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration, plural } from '../../core/units';
import { useQuery } from '../hooks/use-query';
import { usePlayer, useViewer } from '../viewer-context';
import { Icon } from './button';
import { FilterField } from './filter-field';
import { LongName } from './long-name';
import { Popup } from './popup';

const SHOWN = 12;

export function LockPicker(): JSX.Element {
  const name = usePlayer(({ frame }) => frame?.lock?.name);
  const kind = usePlayer(({ frame }) => frame?.lock?.kind);
  const face = (
    <>
      <Icon name="lock" />
      <LongName name={name ?? ''} />
      {kind !== 'unknown' && <span class="muted">{kind}</span>}
      <Icon name="chevron-down" />
    </>
  );
  return (
    <Popup class="lock-picker" title={`${name}: choose the lock on the stage`} face={face}>
      {(close) => <Choices close={close} />}
    </Popup>
  );
}

function Choices({ close }: { close: () => void }): JSX.Element {
  const { player } = useViewer();
  const [filter, setFilter] = useState('');
  const order = { sort: 'waitNs', descending: true } as const;
  const { answer, error } = useQuery('locks', { ...order, filter, offset: 0, limit: SHOWN });
  const objects = useQuery('objects', { filter, limit: SHOWN }).answer;
  const hidden = [answer, objects].reduce(
    (sum, page) => sum + Math.max((page?.total ?? 0) - SHOWN, 0),
    0,
  );
  const choose = (lock: number): void => {
    player.seek({ lock });
    close();
  };
  return (
    <>
      <FilterField focused value={filter} onChange={setFilter} />
      {answer?.rows.map(({ lock, name, waitNs }) => (
        <button key={lock} type="button" class="choice" onClick={() => choose(lock)}>
          <LongName name={name} />
          <span class="muted">{formatDuration(waitNs)} waited</span>
        </button>
      ))}
      {objects?.rows.map(({ lock, name, kind }) => (
        <button key={lock} type="button" class="choice" onClick={() => choose(lock)}>
          <LongName name={name} />
          <span class="muted">{kind}</span>
        </button>
      ))}
      {error && <p class="muted">{error}</p>}
      {answer?.total === 0 && objects?.total === 0 && (
        <p class="muted">No lock has that in its name.</p>
      )}
      {hidden > 0 && <p class="muted">{plural(hidden, 'more lock')}: type to narrow the list.</p>}
    </>
  );
}
