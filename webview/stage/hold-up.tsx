/** Under the stage: the chain behind which the lock's waiters stand, and what its last holder does. */
import type { JSX } from 'preact';
import { plural } from '../../core/units';
import { Icon } from '../controls/button';
import { LongName } from '../controls/long-name';
import { useQuery } from '../hooks/use-query';
import { ActivityTag } from '../panels/evidence';
import { SourceLink } from '../panels/source-link';
import { threadName, usePlayer, useStagedLock, useViewer } from '../viewer-context';

/** It keeps its room while nobody waits, so that the stage does not jump. */
export function HoldUpStrip(): JSX.Element | null {
  const { overview, player } = useViewer();
  const lock = useStagedLock();
  const position = usePlayer(({ frame }) => frame?.position ?? 0);
  const hasHolders = usePlayer(({ frame }) => !frame?.lock?.object);
  const { answer } = useQuery('holdUp', lock === null ? null : { position, lock });
  if (!hasHolders) return null;
  return (
    <div class="hold-up" data-testid="hold-up">
      {!answer && <span class="muted">Nobody waits behind a holder.</span>}
      {answer?.links.map((link, index) => (
        <>
          <span class="muted">
            {index === 0
              ? `${plural(link.waiters, 'thread waits', 'threads wait')} for`
              : `which waits${link.waiters > 1 ? ` with ${plural(link.waiters - 1, 'other')}` : ''} for`}
          </span>
          <button
            type="button"
            class="lock-tag"
            title={link.lockName}
            aria-current={link.lock === lock}
            onClick={() => player.seek({ lock: link.lock })}
          >
            <Icon name="lock" />
            <LongName name={link.lockName} />
          </button>
          <span>
            <span class="muted">held by</span> <b>{threadName(overview, link.thread)}</b>
            {index + 1 < answer.links.length && ','}
          </span>
        </>
      ))}
      {answer && (answer.activity !== 'running' || overview.scheduling !== 'none') && (
        <ActivityTag activity={answer.activity} call={answer.call} />
      )}
      {answer?.at && <SourceLink location={answer.at} />}
      {answer?.sampled && <span class="badge origin">sampled</span>}
    </div>
  );
}
