/** Draws one frame of one lock. It needs no player, so a page can hold several. */
import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Frame, LockView } from '../../core/protocol';
import type { Size } from '../hooks/use-size';
import { fitScene } from './compose';
import { useMotion, type Sprite } from './motion';
import { DEPTH, type Cast, type Locate } from './scene';

interface PictureProps {
  frame: Frame;
  lock: LockView;
  cast: Cast;
  room: Size;
  motionMs: number;
}

function depthOf({ figure, flying }: Sprite): number {
  return DEPTH[flying ? 'flying' : (figure.depth ?? 'line')];
}

export function Picture({ frame, lock, cast, room, motionMs }: PictureProps): JSX.Element {
  const { scene, scale } = useMemo(() => fitScene(frame, lock, cast, room), [frame, cast, room]);
  const sprites = useMotion(scene, frame.position, motionMs);
  const byKey = new Map(sprites.map((sprite) => [sprite.figure.key, sprite]));
  const locate: Locate = (key) => byKey.get(key);
  return (
    <svg
      class="picture"
      role="img"
      aria-label={`${lock.name}: ${lock.word}. ${frame.narration}`}
      width={Math.floor(scene.width * scale)}
      height={Math.floor(scene.height * scale)}
      viewBox={`0 0 ${scene.width} ${scene.height}`}
    >
      {sprites
        .toSorted((a, b) => depthOf(a) - depthOf(b))
        .map((sprite) => {
          const { key, body, data = {} } = sprite.figure;
          const marks = Object.entries(sprite.leaving ? {} : data);
          return (
            <g
              key={key}
              transform={`translate(${sprite.x} ${sprite.y})`}
              opacity={sprite.opacity}
              {...Object.fromEntries(marks.map(([name, value]) => [`data-${name}`, value]))}
            >
              {typeof body === 'function' ? body(sprite, locate) : body}
            </g>
          );
        })}
    </svg>
  );
}
