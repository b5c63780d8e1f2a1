import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './button';

interface DialogProps {
  label: string;
  class?: string;
  children: ComponentChildren;
  onClose: () => void;
}

/** Modal, and open for as long as it is drawn. */
export function Dialog({ label, children, onClose, ...props }: DialogProps): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} class={`help ${props.class ?? ''}`} aria-label={label} onClose={onClose}>
      <IconButton
        icon="close"
        label={`Close ${label.toLowerCase()}`}
        onClick={() => dialog.current?.close()}
      />
      {children}
    </dialog>
  );
}
