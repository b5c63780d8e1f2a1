/** Draws one frame of one lock. It needs no player, so a page can hold several. */
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Frame, LockView } from '../../core/protocol';
import { Icon } from '../controls/button';
import type { Layout } from './compose';
import { fitScene } from './fit';
import { useMotion, type Sprite } from './motion';
import { DEPTH, type Layer, type Locate } from './scene';

/** While the playhead steps, a row that has emptied stays open for so many frames. */
const PATIENCE = 24;

interface PictureProps {
  frame: Frame;
  lock: LockView;
  layout: Layout;
  motionMs: number;
  /** The playhead has stepped here, and not leapt. */
  stepped: boolean;
}

function depthOf({ figure, flying }: Sprite): number {
  return DEPTH[flying ? 'flying' : (figure.depth ?? 'line')];
}

export function Picture({ frame, lock, layout, motionMs, stepped }: PictureProps): JSX.Element {
  const [pinned, pin] = useState<string | null>(null);
  const [patience] = useState(() => new Map<Layer, number>());
  const scene = useMemo(() => {
    for (const [layer, left] of patience) {
      if (stepped && left > 0) patience.set(layer, left - 1);
      else patience.delete(layer);
    }
    const fitted = fitScene(frame, lock, layout, new Set(patience.keys()), pinned);
    for (const layer of fitted.speaking) patience.set(layer, PATIENCE);
    return fitted;
  }, [frame, layout, pinned, stepped]);
  const sprites = useMotion(scene, frame.position, motionMs);
  const byKey = new Map(sprites.map((sprite) => [sprite.figure.key, sprite]));
  const locate: Locate = (key) => byKey.get(key);
  const { scale, cast } = layout;
  // The top stays where it is, whichever rows are open.
  const height = Math.max(scene.height, layout.height - scene.tabs);
  const tabs = [...scene.folded, ...(pinned === null ? [] : [pinned])].sort();
  return (
    <>
      <svg
        class="picture"
        role="img"
        aria-label={`${frame.lock?.name}: ${frame.lock?.word}. ${cast.look.veiled ? '' : frame.narration}`}
        width={scene.width * scale}
        height={height * scale}
        viewBox={`${scene.origin} 0 ${scene.width} ${height}`}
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
      {tabs.length > 0 && (
        <div class="folded" data-testid="folded" style={{ '--unit': `${scale}px` }}>
          {tabs.map((title) => (
            <button
              key={title}
              type="button"
              aria-pressed={title === pinned}
              title={
                title === pinned
                  ? 'Let this row fold again'
                  : 'There is no room for this row. Show it'
              }
              onClick={() => pin(title === pinned ? null : title)}
            >
              <Icon name={title === pinned ? 'pinned' : 'chevron-right'} />
              {title}
            </button>
          ))}
        </div>
      )}
    </>
  );
}
