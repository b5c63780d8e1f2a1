/** The tabs beside the stage. */
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Overview } from '../../core/protocol';
import { useKept } from '../hooks/use-kept';
import { useQuery } from '../hooks/use-query';
import type { TimeWindow } from '../timeline/time-window';
import { useViewer } from '../viewer-context';
import { EventPanel } from './event-panel';
import { FindingsPanel } from './findings-panel';
import type { RangeProps } from '../range';
import { LocksPanel } from './locks-panel';
import { OrdoPanel } from './ordo-panel';
import { hasStolenTime, VcpusPanel } from './vcpus-panel';

type Tab = 'Locks' | 'Findings' | 'Event' | 'vCPUs' | 'Ordo';

/** Only those that have something to show. */
function tabsOf(overview: Overview, hasFindings: boolean): Tab[] {
  const { lockCount, virtual, steal, ordoBoundaryNs } = overview;
  const offered: [Tab, boolean][] = [
    ['Locks', lockCount > 0],
    ['Findings', hasFindings],
    ['Event', true],
    ['vCPUs', virtual !== null || hasStolenTime(steal)],
    ['Ordo', !!ordoBoundaryNs],
  ];
  return offered.flatMap(([tab, isOffered]) => (isOffered ? tab : []));
}

export function Panels({
  timeWindow,
  ...props
}: RangeProps & { timeWindow: TimeWindow }): JSX.Element {
  const { overview } = useViewer();
  const findings = useQuery('findings', {});
  const tabs = tabsOf(overview, !!findings.error || !!findings.answer?.length);
  const [chosen, choose] = useKept<Tab | null>('tab', null);
  const urgent = findings.answer?.some(({ severity }) => severity === 'error');
  const count = findings.answer?.filter(({ minor }) => !minor).length;
  const usual = overview.virtual ? 'vCPUs' : tabs[0];
  const tab = tabs.find((name) => name === chosen) ?? (urgent ? 'Findings' : usual);
  const locks = useMemo(() => <LocksPanel {...props} />, [props.range]);
  const turn = (event: JSX.TargetedKeyboardEvent<HTMLElement>): void => {
    if (event.key !== 'ArrowLeft' && event.key !== 'ArrowRight') return;
    event.preventDefault();
    const next =
      (tabs.indexOf(tab) + (event.key === 'ArrowLeft' ? -1 : 1) + tabs.length) % tabs.length;
    choose(tabs[next]);
    event.currentTarget.querySelectorAll('button')[next].focus();
  };
  return (
    <aside class="panels" aria-label="Details">
      <div role="tablist" onKeyDown={turn}>
        {tabs.map((name) => (
          <button
            key={name}
            type="button"
            role="tab"
            aria-selected={name === tab}
            tabIndex={name === tab ? 0 : -1}
            onClick={() => choose(name)}
          >
            {name}
            {name === 'Findings' && !!count && <span class="count">{count}</span>}
          </button>
        ))}
      </div>
      <div key={tab} role="tabpanel" aria-label={tab} tabIndex={0}>
        {tab === 'Locks' && locks}
        {tab === 'Findings' && <FindingsPanel {...findings} />}
        {tab === 'Event' && <EventPanel />}
        {tab === 'vCPUs' && <VcpusPanel />}
        {tab === 'Ordo' && <OrdoPanel timeWindow={timeWindow} />}
      </div>
    </aside>
  );
}
