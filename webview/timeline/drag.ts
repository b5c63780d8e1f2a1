export interface DragHandlers {
  /** Both are shares of the element's width, from 0 to 1. */
  drag(start: number, now: number): void;
  click(at: number): void;
}

/** A press must travel this many pixels to be a drag. */
const SLOP = 4;

export function shareAt(element: Element, clientX: number): number {
  const { left, width } = element.getBoundingClientRect();
  return Math.min(Math.max((clientX - left) / width, 0), 1);
}

/** Follows the pointer from a press until it lifts, inside the element or not. */
export function trackDrag(press: PointerEvent, handlers: DragHandlers): void {
  const element = press.currentTarget;
  if (!(element instanceof HTMLElement) || press.button > 1) return;
  const start = shareAt(element, press.clientX);
  const tracking = new AbortController();
  const options = { signal: tracking.signal };
  let dragged = false;
  const move = ({ clientX }: PointerEvent): void => {
    dragged ||= Math.abs(clientX - press.clientX) >= SLOP;
    if (dragged) handlers.drag(start, shareAt(element, clientX));
  };
  element.setPointerCapture(press.pointerId);
  element.addEventListener('pointermove', move, options);
  element.addEventListener('pointerup', () => dragged || handlers.click(start), options);
  element.addEventListener('lostpointercapture', () => tracking.abort(), options);
}
