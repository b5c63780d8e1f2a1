import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useSize } from '../hooks/use-size';
import { usePlayer, useViewer } from '../viewer-context';
import { IconButton } from './button';

/** A `quiet` one leaves the hints and the screen reader to the page around it. */
export function Narration({ quiet = false }: { quiet?: boolean }): JSX.Element {
  const { player } = useViewer();
  const frame = usePlayer((state) => state.frame);
  const problem = usePlayer((state) => state.problem);
  // A screen reader cannot keep up with more than a sentence a beat.
  const hurried = usePlayer(({ playing, pace }) => !!playing && pace.rate > 1);
  const box = useRef<HTMLDivElement>(null);
  const { width } = useSize(box);
  // It grows for a long sentence and then stays so, or the stage above it would jump.
  useLayoutEffect(() => void box.current?.style.removeProperty('min-height'), [width]);
  useLayoutEffect(
    () => void box.current?.style.setProperty('min-height', `${box.current.offsetHeight}px`),
    [width, frame],
  );
  const event = frame?.event;
  return (
    <div ref={box} class="caption">
      <p data-testid="narration" aria-live={hurried || quiet ? 'off' : 'polite'} aria-atomic="true">
        {frame?.narration}
      </p>
      {!quiet && frame && player.isAtTheStart && (
        <span class="muted hint">Space plays, → steps.</span>
      )}
      {event && event.origin !== 'measured' && !(quiet && event.origin === 'simulated') && (
        <span class="badge origin">{event.origin}</span>
      )}
      {problem && (
        <div class="problem" role="alert">
          {problem}
          <IconButton icon="close" label="Dismiss" onClick={() => player.dismissProblem()} />
        </div>
      )}
    </div>
  );
}
