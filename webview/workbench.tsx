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
import { Segments } from './controls/segments';
import { Transport } from './controls/transport';
import { useKept } from './hooks/use-kept';
import { useQuery } from './hooks/use-query';
import { useSize } from './hooks/use-size';
import { useView, type View } from './hooks/use-view';
import { Panels } from './panels/panels';
import { VcpusPanel } from './panels/vcpus-panel';
import { HoldUpStrip } from './stage/hold-up';
import { Stage } from './stage/stage';
import { Summary } from './summary/summary';
import { Timeline } from './timeline/timeline';
import { useTimeWindow } from './timeline/time-window';
import { useViewer } from './viewer-context';

/** The stage has first claim: in a smaller window these stay closed until asked for. */
const ROOM_FOR_PANELS = 900;
const ROOM_FOR_TIMELINE = { width: 560, height: 580 };

const VIEWS: readonly [View, string, string][] = [
  ['summary', 'Summary', 'Why threads waited (V)'],
  ['stage', 'Stage', 'One moment at a time (V)'],
];

/** `children` go first in the heading. */
export function Workbench({ children }: { children?: ComponentChildren }): JSX.Element {
  const { overview, host } = useViewer();
  const page = useSize(useRef(document.body));
  const [panelsChosen, setPanelsOpen] = useKept<boolean | null>('panels', null);
  const panelsOpen = panelsChosen ?? (page.width || innerWidth) >= ROOM_FOR_PANELS;
  const [timelineChosen, setTimelineOpen] = useKept<boolean | null>('timeline', null);
  const timelineOpen =
    timelineChosen ??
    ((page.height || innerHeight) >= ROOM_FOR_TIMELINE.height &&
      (page.width || innerWidth) >= ROOM_FOR_TIMELINE.width);
  const [range, setRange] = useKept<TimeRange | null>('range', null);
  const landmarks = useQuery('landmarks', {}).answer ?? [];
  const [landmarkChosen, setLandmark] = useKept('landmark', '');
  const landmark = landmarks.find(({ id }) => id === landmarkChosen) ?? landmarks.at(0);
  const [helpOpen, setHelpOpen] = useState(false);
  const timeWindow = useTimeWindow();
  const togglePanels = (): void => setPanelsOpen(!panelsOpen);
  const toggleTimeline = (): void => setTimelineOpen(!timelineOpen);
  const [presenting, togglePresenting] = usePresenting(host);
  const [view, setView] = useView();
  useKeys({
    toggleView: () => setView(view === 'stage' ? 'summary' : 'stage'),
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
  const stage = useMemo(() => <Stage look={{ large: presenting, presenting }} />, [presenting]);

  const hasLocks = overview.mainLock !== null;
  const hasStage = hasLocks || !!overview.virtual;
  const { hasSummary } = overview;
  if (!hasStage && !hasSummary) return <NoLocks />;
  const title = <h1 title={overview.title}>{overview.title}</h1>;
  const views = hasStage && hasSummary && !presenting && (
    <Segments label="View" choices={VIEWS} chosen={view} onChoose={setView} />
  );
  const helpButton = (
    <IconButton icon="question" label="Help" keys="?" onClick={() => setHelpOpen(true)} />
  );
  const help = helpOpen && <Help onClose={() => setHelpOpen(false)} />;
  if (hasSummary && (!hasStage || (view === 'summary' && !presenting))) {
    return (
      <div class="workbench">
        <header class="heading alone">
          {children}
          {views}
          {title}
          <Badges />
          {helpButton}
        </header>
        <Summary range={range} onRange={setRange} />
        {help}
      </div>
    );
  }
  return (
    <div class={presenting ? 'workbench presenting' : 'workbench'}>
      <header class="heading">
        {children}
        {views}
        {title}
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
            {helpButton}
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
          {hasLocks && overview.isProgram && <HoldUpStrip />}
          <Narration key={presenting} />
        </div>
        {panelsOpen && hasLocks && !presenting && (
          <Panels timeWindow={timeWindow} range={range} onRange={setRange} />
        )}
      </main>
      {timelineOpen && !presenting && (
        <Timeline timeWindow={timeWindow} range={range} onRange={setRange} />
      )}
      {help}
    </div>
  );
}
