/** Carries the figures of one scene to their places in the next. */
import { easeCubicInOut } from 'd3-ease';
import { interpolateNumber } from 'd3-interpolate';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Figure, Pose, Scene } from './scene';

export interface Sprite extends Pose {
  figure: Figure;
  opacity: number;
  /** It is not part of the scene any more, and fades. */
  leaving: boolean;
  /** It is in the middle of a leap. */
  flying: boolean;
}

interface Journey {
  from: Sprite;
  to: Sprite;
  arc: number;
}

function atRest(figure: Figure): Sprite {
  const { x, y, width = 0 } = figure;
  return { figure, x, y, width, opacity: 1, leaving: false, flying: false };
}

function plan(shown: readonly Sprite[], before: Scene, scene: Scene, back: boolean): Journey[] {
  const old = new Map(shown.map((sprite) => [sprite.figure.key, sprite]));
  const journeys = scene.figures.map((figure): Journey => {
    const to = atRest(figure);
    const from = old.get(figure.key) ?? { ...to, ...before.wings.get(figure.key), opacity: 0 };
    old.delete(figure.key);
    // One that is still on its way to the same place must not leap a second time.
    const moves = Math.abs(from.x - to.x) > 1 && from.figure.x !== figure.x;
    return { from, to, arc: moves ? ((back ? from.figure : figure).arc ?? 0) : 0 };
  });
  for (const [key, from] of old) {
    if (from.leaving) continue;
    const to = { ...from, ...scene.wings.get(key), opacity: 0, leaving: true };
    journeys.push({ from, to, arc: 0 });
  }
  return journeys;
}

function along({ from, to, arc }: Journey, progress: number): Sprite {
  const eased = easeCubicInOut(progress);
  const mix = (a: number, b: number): number => interpolateNumber(a, b)(eased);
  // What leaves is gone before what replaces it shows, so that two labels never lie on each other.
  const fade = to.leaving ? Math.min(progress * 2.5, 1) : Math.max(progress * 1.6 - 0.6, 0);
  return {
    ...to,
    x: mix(from.x, to.x),
    y: mix(from.y, to.y) - arc * Math.sqrt(4 * eased * (1 - eased)),
    width: mix(from.width, to.width),
    opacity: interpolateNumber(from.opacity, to.opacity)(fade),
    flying: arc !== 0,
  };
}

/** The scene's figures as they are at this instant. `position` tells forwards from backwards. */
export function useMotion(scene: Scene, position: number, durationMs: number): Sprite[] {
  const last = useRef({ scene, position, sprites: scene.figures.map(atRest) });
  const trip = useMemo(() => {
    const before = last.current;
    const still = before.position === position && before.scene.width !== scene.width;
    return {
      journeys: plan(before.sprites, before.scene, scene, position < before.position),
      progress: still || durationMs === 0 || before.scene === scene ? 1 : 0,
    };
  }, [scene]);
  const [, redraw] = useState(0);

  useLayoutEffect(() => {
    const start = performance.now();
    let request = 0;
    const tick = (): void => {
      trip.progress = Math.min((performance.now() - start) / durationMs, 1);
      redraw((count) => count + 1);
      if (trip.progress < 1) request = requestAnimationFrame(tick);
    };
    if (trip.progress < 1) request = requestAnimationFrame(tick);
    return () => cancelAnimationFrame(request);
  }, [trip]);

  const sprites =
    trip.progress < 1
      ? trip.journeys.map((journey) => along(journey, trip.progress))
      : scene.figures.map(atRest);
  last.current = { scene, position, sprites };
  return sprites;
}
