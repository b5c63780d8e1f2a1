/** Loads the trace's overview, and shows the wait or the failure until the workbench can start. */
import '@vscode-elements/elements/dist/vscode-progress-ring/index.js';
import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Place } from '../core/protocol';
import { formatShare } from '../core/units';
import { Icon } from './controls/button';
import { describeFailure, type Host } from './host';
import { Player } from './player';
import { ViewerContext, type Viewer } from './viewer-context';
import { Workbench } from './workbench';

type Phase =
  | { phase: 'loading'; share: number | null }
  | { phase: 'failed'; message: string }
  | { phase: 'ready'; viewer: Viewer };

export function App({ host, autoplay }: { host: Host; autoplay: boolean }): JSX.Element {
  const [state, setState] = useState<Phase>({ phase: 'loading', share: null });
  useLayoutEffect(() => start(host, autoplay, setState), [host]);

  switch (state.phase) {
    case 'loading':
      return (
        <div class="splash" role="status">
          <vscode-progress-ring />
          <p>Reading the trace… {state.share !== null && formatShare(state.share)}</p>
        </div>
      );
    case 'failed':
      return <Failure what="trace" message={state.message} />;
    case 'ready':
      return (
        <ViewerContext.Provider value={state.viewer}>
          <Workbench />
        </ViewerContext.Provider>
      );
  }
}

export function Failure({ what, message }: { what: string; message: string }): JSX.Element {
  return (
    <div class="splash failed" role="alert">
      <Icon name="error" />
      <h1>This {what} cannot be shown</h1>
      <p>{message}</p>
    </div>
  );
}

function start(host: Host, autoplay: boolean, show: (state: Phase) => void): () => void {
  let place = host.recall('place') as Place | undefined;
  let player: Player | undefined;
  let settled = false;
  let isSought = false;

  const stop = host.listen((notice) => {
    if (notice.type === 'seek') {
      place = notice.place;
      isSought = true;
      player?.seek(place);
    } else if (notice.type === 'loading' && !settled) {
      show({ phase: 'loading', share: notice.share });
    }
  });
  host.ask('overview', {}).then(
    (overview) => {
      settled = true;
      player = new Player(host, overview);
      if (isSought) player.seek(place ?? {});
      else player.begin(place ?? {});
      if (autoplay && !place && overview.mainLock !== null) player.play(1);
      show({ phase: 'ready', viewer: { host, overview, player } });
    },
    (error: unknown) => {
      settled = true;
      show({ phase: 'failed', message: describeFailure(error) });
    },
  );
  return stop;
}
