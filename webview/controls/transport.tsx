import type { JSX } from 'preact';
import type { Landmark } from '../../core/protocol';
import { formatCount, formatDuration } from '../../core/units';
import { paceLabel, PACES, type Pace } from '../pace';
import { usePlayer, useViewer } from '../viewer-context';
import { IconButton } from './button';

interface LandmarkProps {
  landmarks: readonly Landmark[];
  landmark: Landmark | undefined;
  onLandmark: (id: string) => void;
}

export function Transport(props: LandmarkProps): JSX.Element {
  return (
    <div class="transport" role="group" aria-label="Playback">
      <PlayButtons />
      <PacePicker />
      <Scrubber />
      <LandmarkJumps {...props} />
    </div>
  );
}

function PlayButtons(): JSX.Element {
  const { player, overview } = useViewer();
  const playing = usePlayer((state) => state.playing);
  return (
    <div class="cluster">
      <IconButton
        icon="debug-reverse-continue"
        label="Go to start"
        keys="Home"
        onClick={() => player.seek({ position: 0 })}
      />
      <IconButton icon="chevron-left" label="Step back" keys="←" onClick={() => player.step(-1)} />
      <IconButton
        icon={playing === -1 ? 'debug-pause' : 'play'}
        class="mirrored"
        label={playing === -1 ? 'Pause' : 'Play backwards'}
        keys="Shift+Space"
        onClick={() => player.toggle(-1)}
      />
      <IconButton
        icon={playing === 1 ? 'debug-pause' : 'play'}
        class="primary"
        label={playing === 1 ? 'Pause' : 'Play'}
        keys="Space"
        onClick={() => player.toggle(1)}
      />
      <IconButton
        icon="chevron-right"
        label="Step forward"
        keys="→"
        onClick={() => player.step(1)}
      />
      <IconButton
        icon="debug-reverse-continue"
        class="mirrored"
        label="Go to end"
        keys="End"
        onClick={() => player.seek({ position: overview.events })}
      />
    </div>
  );
}

function PacePicker(): JSX.Element {
  const { player } = useViewer();
  const pace = usePlayer((state) => state.pace);
  const options = (by: Pace['by']): JSX.Element[] =>
    PACES.flatMap((choice, i) =>
      choice.by === by ? [<option value={i}>{paceLabel(choice)}</option>] : [],
    );
  return (
    <select
      aria-label="Speed"
      title="Speed (, and .)"
      value={PACES.indexOf(pace)}
      onChange={(event) => player.setPace(PACES[Number(event.currentTarget.value)])}
    >
      <optgroup label="Equal time for each event">{options('beats')}</optgroup>
      <optgroup label="Real time, to scale">{options('time')}</optgroup>
    </select>
  );
}

function Scrubber(): JSX.Element {
  const { player, overview } = useViewer();
  const position = usePlayer(({ frame }) => frame?.position ?? 0);
  const time = usePlayer((state) => state.time);
  const total = formatCount(overview.events);
  return (
    <>
      <input
        type="range"
        class="scrubber"
        aria-label="Position"
        style={{ '--played': `${(100 * position) / overview.events}%` }}
        min={0}
        max={overview.events}
        value={position}
        onInput={(event) => player.seek({ position: event.currentTarget.valueAsNumber })}
      />
      <span
        class="readout"
        style={{ minWidth: `calc(${2 * total.length}ch + var(--spare, 15ch))` }}
      >
        <span data-testid="position" data-position={position}>
          event {formatCount(position)} / {total}
        </span>
        <span class="muted">{formatDuration(time)}</span>
      </span>
    </>
  );
}

function LandmarkJumps({ landmarks, landmark, onLandmark }: LandmarkProps): JSX.Element | null {
  const { player } = useViewer();
  if (!landmark) return null;
  const { label } = landmark;
  return (
    <div class="cluster">
      <IconButton
        icon="arrow-left"
        label={`Previous ${label}`}
        keys="P"
        onClick={() => player.jump(landmark, -1)}
      />
      <select
        aria-label="What to jump to"
        title="What to jump to"
        value={landmark.id}
        onChange={(event) => onLandmark(event.currentTarget.value)}
      >
        {landmarks.map(({ id, label, count }) => (
          <option value={id}>
            {label} ({formatCount(count)})
          </option>
        ))}
      </select>
      <IconButton
        icon="arrow-right"
        label={`Next ${label}`}
        keys="N"
        onClick={() => player.jump(landmark, 1)}
      />
    </div>
  );
}
