/** The tabs beside the stage. */
import type { JSX } from 'preact';
import type { TimeRange } from '../../core/protocol';
import { useKept } from '../hooks/use-kept';
import { useQuery } from '../hooks/use-query';
import { EventPanel } from './event-panel';
import { FindingsPanel } from './findings-panel';
import { LocksPanel } from './locks-panel';

const TABS = ['Locks', 'Findings', 'Event'] as const;
type Tab = (typeof TABS)[number];

export interface RangeProps {
  range: TimeRange | null;
  onRange: (range: TimeRange | null) => void;
}

export function Panels(props: RangeProps): JSX.Element {
  const findings = useQuery('findings', {});
  const [chosen, choose] = useKept<Tab | null>('tab', null);
  const urgent = findings.answer?.some(({ severity }) => severity === 'error');
  const tab = chosen ?? (urgent ? 'Findings' : 'Locks');
  const turn = (event: JSX.TargetedKeyboardEvent<HTMLElement>): void => {
    if (event.key !== 'ArrowLeft' && event.key !== 'ArrowRight') return;
    event.preventDefault();
    const next =
      (TABS.indexOf(tab) + (event.key === 'ArrowLeft' ? -1 : 1) + TABS.length) % TABS.length;
    choose(TABS[next]);
    event.currentTarget.querySelectorAll('button')[next].focus();
  };
  return (
    <aside class="panels" aria-label="Details">
      <div role="tablist" onKeyDown={turn}>
        {TABS.map((name) => (
          <button
            type="button"
            role="tab"
            aria-label={name}
            aria-selected={name === tab}
            tabIndex={name === tab ? 0 : -1}
            onClick={() => choose(name)}
          >
            {name}
            {name === 'Findings' && !!findings.answer?.length && (
              <span class="count">{findings.answer.length}</span>
            )}
          </button>
        ))}
      </div>
      <div key={tab} role="tabpanel" aria-label={tab} tabIndex={0}>
        {tab === 'Locks' && <LocksPanel {...props} />}
        {tab === 'Findings' && <FindingsPanel {...findings} />}
        {tab === 'Event' && <EventPanel />}
      </div>
    </aside>
  );
}
