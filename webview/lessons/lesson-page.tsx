/** A lesson: its stages and its text, or one of its traces in the whole viewer. */
import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { LessonBundle } from '../../core/protocol';
import { Icon, IconButton } from '../controls/button';
import { Dialog } from '../controls/dialog';
import { Bindings } from '../controls/help';
import { useShortcuts } from '../controls/keys';
import { PresenterButton, usePresenting } from '../controls/presenting';
import { SavePicture } from '../controls/save-picture';
import type { Host } from '../host';
import { Player } from '../player';
import { ViewerContext, type Viewer } from '../viewer-context';
import { Workbench } from '../workbench';
import { ChapterBar } from './chapter-bar';
import { LESSON_SHORTCUTS } from './keys';
import { Panes } from './panes';
import { RerunDialog } from './rerun-dialog';
import { Script } from './script';
import { Tour } from './tour';

interface LessonPageProps {
  bundle: LessonBundle;
  host: Host;
  /** One for each recording. */
  hosts: readonly Host[];
}

async function viewerOf(host: Host): Promise<Viewer> {
  const overview = await host.ask('overview', {});
  return { host, overview, player: new Player(host, overview) };
}

export function LessonPage({ bundle, host, hosts }: LessonPageProps): JSX.Element | null {
  const [tour, setTour] = useState<Tour | null>(null);
  const [explored, setExplored] = useState<number | null>(null);
  const [, redraw] = useState({});
  useLayoutEffect(() => {
    void Promise.all(hosts.map(viewerOf)).then((viewers) => {
      const started = new Tour(bundle.lesson, viewers, host);
      started.watch(() => redraw({}));
      setTour(started);
    });
  }, []);
  if (!tour) return null;

  const explore = (recording: number | null): void => {
    for (const { player } of tour.viewers) player.pause();
    tour.hold();
    setExplored(recording);
  };
  if (explored === null) return <Classroom {...{ bundle, host, tour, explore }} />;
  return (
    <ViewerContext.Provider value={tour.viewers[explored]}>
      <Workbench>
        <WayBack onClick={() => explore(null)} />
      </Workbench>
    </ViewerContext.Provider>
  );
}

function WayBack({ onClick }: { onClick: () => void }): JSX.Element {
  useShortcuts([{ keys: ['X'], does: 'Back to the lesson', run: (back) => back() }], onClick);
  return (
    <button type="button" class="action way-back" title="Back to the lesson (X)" onClick={onClick}>
      <Icon name="arrow-left" /> Lesson
    </button>
  );
}

interface ClassroomProps extends Omit<LessonPageProps, 'hosts'> {
  tour: Tour;
  explore: (recording: number) => void;
}

function Classroom({ bundle, host, tour, explore }: ClassroomProps): JSX.Element {
  const [presenting, togglePresenting] = usePresenting(host);
  const [dialog, setDialog] = useState<'help' | 'rerun' | null>(null);
  const { chapter, lesson } = tour;
  // Two stages, or one and its code, need the window's whole width.
  const isWide = lesson.chapters.some(
    (one) => 'panes' in one && (one.panes.length > 1 || one.code),
  );
  const close = (): void => setDialog(null);
  useShortcuts(LESSON_SHORTCUTS, {
    tour,
    togglePresenting,
    explore: () => chapter?.panes[chapter.lead] && explore(chapter.panes[chapter.lead].recording),
    showHelp: () => setDialog('help'),
  });
  return (
    <div class={presenting ? 'lesson presenting' : 'lesson'}>
      <header class="heading">
        <h1 title={lesson.summary}>{lesson.title}</h1>
        <ChapterBar tour={tour} />
        {!presenting && (
          <div class="cluster">
            {bundle.rerun && (
              <button type="button" class="rerun" onClick={() => setDialog('rerun')}>
                <Icon name="record" /> <span>Run it on my machine</span>
              </button>
            )}
            {chapter && chapter.panes.length > 0 && (
              <SavePicture host={host} name={`${lesson.title} ${chapter.title}`} />
            )}
            {host.tell && (
              <IconButton
                icon="export"
                label="Export as one HTML file"
                onClick={() => host.tell?.({ type: 'export-lesson' })}
              />
            )}
            <IconButton icon="question" label="Help" keys="?" onClick={() => setDialog('help')} />
          </div>
        )}
        <PresenterButton presenting={presenting} onClick={togglePresenting} />
      </header>
      <main class={isWide ? 'below' : lesson.layout}>
        <Panes {...{ bundle, tour, presenting, explore }} />
        <Script tour={tour} />
      </main>
      {dialog === 'help' && (
        <Dialog label="Help" onClose={close}>
          <h2>Keyboard</h2>
          <Bindings rows={LESSON_SHORTCUTS} />
        </Dialog>
      )}
      {dialog === 'rerun' && bundle.rerun && (
        <RerunDialog {...bundle.rerun} host={host} onClose={close} />
      )}
    </div>
  );
}
