import type { JSX } from 'preact';
import { formatDuration } from '../../core/units';
import { IconButton } from '../controls/button';
import { useQuery } from '../hooks/use-query';
import { drawnLock } from '../stage/compose';
import { usePlayer } from '../viewer-context';
import { LockFigures } from './lock-figures';
import { LockTable } from './lock-table';
import type { RangeProps } from '../range';

export function LocksPanel({ range, onRange }: RangeProps): JSX.Element {
  const lock = usePlayer(({ frame }) => {
    const drawn = frame && drawnLock(frame);
    return drawn && !drawn.object ? drawn.lock : null;
  });
  const within = range ?? undefined;
  const { answer, error } = useQuery('lockDetail', lock === null ? null : { lock, range: within });
  return (
    <>
      {range && (
        <div class="range-note" data-testid="range">
          <span>
            Only the {formatDuration(range.to - range.from)} selected, from{' '}
            {formatDuration(range.from)}
          </span>
          <IconButton
            icon="close"
            label="Clear the range"
            keys="Escape"
            onClick={() => onRange(null)}
          />
        </div>
      )}
      <LockTable range={within} />
      {error && <p role="alert">{error}</p>}
      {answer && <LockFigures key={answer.lock} detail={answer} />}
    </>
  );
}
