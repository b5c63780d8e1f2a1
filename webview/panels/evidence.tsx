/** What a root cause rests on: its chain of locks, and the holder's call stack. */
import type { JSX } from 'preact';
import type { Activity, ChainLink, Finding, SourceLocation } from '../../core/protocol';
import { formatDuration, plural } from '../../core/units';
import { Icon } from '../controls/button';
import { Some } from './some';
import { LongName } from '../controls/long-name';
import { SourceLink } from './source-link';

const FRAMES_AT_FIRST = 5;
const ICONS: Readonly<Record<Activity | 'deadlocked', string>> = {
  running: 'play',
  blocked: 'debug-pause',
  preempted: 'zap',
  unheld: 'unlock',
  deadlocked: 'error',
};

/** What the last holder does, in a word and a colour. */
export function ActivityTag({
  activity,
  call,
}: {
  activity: keyof typeof ICONS;
  call: string | null;
}): JSX.Element {
  return (
    <span class={`activity role-${activity}`}>
      <Icon name={ICONS[activity]} />
      {activity === 'unheld' ? 'nobody holds it' : activity}
      {call && ` in ${call}`}
    </span>
  );
}

export function Evidence({ cause, chain, waiters }: Finding): JSX.Element | null {
  if (!chain) return null;
  const hasHolder = !!cause && cause.activity !== 'unheld' && cause.stack.length > 0;
  return (
    <>
      <ol class="chain" aria-label="Chain of waits">
        {chain.map((link, index) => (
          <Link link={link} isFirst={index === 0} />
        ))}
        {cause && (
          <li>
            <ActivityTag activity={cause.activity} call={cause.call} />
            {cause.inferred && <span class="badge origin">inferred</span>}
            {cause.samples > 0 && (
              <span class="badge origin">from {plural(cause.samples, 'sample')}</span>
            )}
          </li>
        )}
      </ol>
      {hasHolder ? (
        <Stack title="The holder's call stack" frames={cause.stack} />
      ) : (
        <Stack title="The waiters' call stack" frames={waiters ?? []} />
      )}
    </>
  );
}

function Link({ link, isFirst }: { link: ChainLink; isFirst: boolean }): JSX.Element {
  const { lock, locks, waitNs } = link;
  return (
    <li>
      <span class="muted">{isFirst ? 'Threads wait for' : 'Its holder waits for'}</span>
      <span class="lock-tag" title={lock}>
        <Icon name="lock" />
        <LongName name={lock} />
      </span>
      <span class="muted">
        {[locks > 1 && plural(locks, 'lock'), waitNs > 0 && formatDuration(waitNs)]
          .filter(Boolean)
          .join(' · ')}
      </span>
    </li>
  );
}

function Stack({
  title,
  frames,
}: {
  title: string;
  frames: readonly SourceLocation[];
}): JSX.Element | null {
  if (frames.length < 2) return null;
  return (
    <div class="stack">
      <span class="muted">{title}</span>
      <Some items={frames} first={FRAMES_AT_FIRST} what="frames">
        {(shown) => (
          <ol class="call-stack">
            {shown.map((frame) => (
              <li>
                <SourceLink location={frame} />
              </li>
            ))}
          </ol>
        )}
      </Some>
    </div>
  );
}
