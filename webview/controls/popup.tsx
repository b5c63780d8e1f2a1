import type { ComponentChildren, JSX } from 'preact';
import { useId, useRef, useState } from 'preact/hooks';

interface PopupProps {
  /** For a face whose text does not say it all. */
  label?: string;
  class: string;
  title?: string;
  /** What the button shows. */
  face: ComponentChildren;
  /** Drawn only while open. */
  children: (close: () => void) => ComponentChildren;
}

const POPUP_WIDTH = 360;

/** A button that opens a box under itself. Escape or a click elsewhere closes it. */
export function Popup({ label, title, face, children, ...props }: PopupProps): JSX.Element {
  const id = useId();
  const button = useRef<HTMLButtonElement>(null);
  const box = useRef<HTMLDivElement>(null);
  const [open, setOpen] = useState(false);
  const place = (): void => {
    if (!button.current || !box.current) return;
    const { left, bottom } = button.current.getBoundingClientRect();
    box.current.style.left = `${Math.max(Math.min(left, innerWidth - POPUP_WIDTH - 8), 0)}px`;
    box.current.style.top = `${bottom + 4}px`;
  };
  return (
    <>
      <button
        type="button"
        ref={button}
        class={props.class}
        aria-label={label}
        title={title}
        popovertarget={id}
        onClick={place}
      >
        {face}
      </button>
      <div
        id={id}
        ref={box}
        class="popup"
        popover="auto"
        onToggle={(event) => setOpen(event.newState === 'open')}
      >
        {open && children(() => box.current?.hidePopover())}
      </div>
    </>
  );
}
