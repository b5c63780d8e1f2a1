/** Lays out the parts of the viewer, and holds what they share besides the playhead. */
import type { ComponentChildren, JSX } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import type { TimeRange } from '../core/protocol';
import { IconButton } from './controls/button';
import { Help } from './controls/help';
import { useKeys } from './controls/keys';
import { LockPicker } from './controls/lock-picker';
import { Narration } from './controls/narration';
import { Badges, NoLocks } from './controls/notes';
import { PresenterButton, usePresenting } from './controls/presenting';
import { SavePicture } from './controls/save-picture';
import { Transport } from './controls/transport';
import { useKept } from './hooks/use-kept';
import { useQuery } from './hooks/use-query';
import { useSize } from './hooks/use-size';
import { Panels } from './panels/panels';
import { VcpusPanel } from './panels/vcpus-panel';
import { Stage } from './stage/stage';
import { Timeline } from './timeline/timeline';
import { useTimeWindow } from './timeline/time-window';
import { useViewer } from './viewer-context';

/** The stage has first claim: in a smaller window these stay closed until asked for. */
const ROOM_FOR_PANELS = 900;
const ROOM_FOR_TIMELINE = 580;

/** `children` go first in the heading. */
export function Workbench({ children }: { children?: ComponentChildren }): JSX.Element {
  const { overview, host } = useViewer();
  const page = useSize(useRef(document.body));
  const [panelsChosen, setPanelsOpen] = useKept<boolean | null>('panels', null);
  const panelsOpen = panelsChosen ?? (page.width || innerWidth) >= ROOM_FOR_PANELS;
  const [timelineChosen, setTimelineOpen] = useKept<boolean | null>('timeline', null);
  const timelineOpen = timelineChosen ?? (page.height || innerHeight) >= ROOM_FOR_TIMELINE;
  const [range, setRange] = useKept<TimeRange | null>('range', null);
  const landmarks = useQuery('landmarks', {}).answer ?? [];
  const [landmarkChosen, setLandmark] = useKept('landmark', '');
  const landmark = landmarks.find(({ id }) => id === landmarkChosen) ?? landmarks.at(0);
  const [helpOpen, setHelpOpen] = useState(false);
  const timeWindow = useTimeWindow();
  const togglePanels = (): void => setPanelsOpen(!panelsOpen);
  const toggleTimeline = (): void => setTimelineOpen(!timelineOpen);
  const [presenting, togglePresenting] = usePresenting(host);
  useKeys({
    landmark,
    timeWindow,
    range,
    setRange,
    setHelpOpen,
    togglePanels,
    toggleTimeline,
    togglePresenting,
  });
  // The same element is not drawn again, which keeps the stage out of every pan and zoom.
  const stage = useMemo(() => <Stage look={{ large: presenting }} />, [presenting]);

  const hasLocks = overview.mainLock !== null;
  if (!hasLocks && !overview.virtual) return <NoLocks />;
  return (
    <div class={presenting ? 'workbench presenting' : 'workbench'}>
      <header class="heading">
        {children}
        <h1 title={overview.title}>{overview.title}</h1>
        {hasLocks && <LockPicker />}
        <Badges />
        {!presenting && (
          <div class="cluster">
            <SavePicture host={host} name={overview.title} />
            <IconButton
              icon={timelineOpen ? 'layout-panel' : 'layout-panel-off'}
              label="Timeline"
              keys="T"
              pressed={timelineOpen}
              onClick={toggleTimeline}
            />
            <IconButton
              icon={panelsOpen ? 'layout-sidebar-right' : 'layout-sidebar-right-off'}
              label="Side panels"
              keys="B"
              pressed={panelsOpen}
              onClick={togglePanels}
            />
            <IconButton icon="question" label="Help" keys="?" onClick={() => setHelpOpen(true)} />
          </div>
        )}
        <PresenterButton presenting={presenting} onClick={togglePresenting} />
      </header>
      {!presenting && (
        <Transport landmarks={landmarks} landmark={landmark} onLandmark={setLandmark} />
      )}
      <main class="middle">
        <div class="theatre">
          {hasLocks ? (
            stage
          ) : (
            <div class="host-only">
              <VcpusPanel />
            </div>
          )}
          <Narration />
        </div>
        {panelsOpen && hasLocks && !presenting && (
          <Panels timeWindow={timeWindow} range={range} onRange={setRange} />
        )}
      </main>
      {timelineOpen && !presenting && (
        <Timeline timeWindow={timeWindow} range={range} onRange={setRange} />
      )}
      {helpOpen && <Help onClose={() => setHelpOpen(false)} />}
    </div>
  );
}
