import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './button';
import { SHORTCUTS } from './keys';

const GESTURES = [
  { keys: ['Click'], does: 'Move the playhead there' },
  { keys: ['Drag'], does: 'Select a time range for the Locks panel' },
  { keys: ['Ctrl+wheel', 'Pinch'], does: 'Zoom' },
  { keys: ['Shift+drag', 'Shift+wheel'], does: 'Pan' },
];

export function Help({ onClose }: { onClose: () => void }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} class="help" aria-label="Help" onClose={onClose}>
      <IconButton icon="close" label="Close help" onClick={() => dialog.current?.close()} />
      <h2>Keyboard</h2>
      <Bindings rows={SHORTCUTS} />
      <h2>Mouse, on the timeline</h2>
      <Bindings rows={GESTURES} />
    </dialog>
  );
}

interface BindingsProps {
  rows: readonly { keys: readonly string[]; does: string }[];
}

function Bindings({ rows }: BindingsProps): JSX.Element {
  return (
    <dl>
      {rows.map(({ keys, does }) => (
        <div key={does}>
          <dt>
            {keys.map((key) => (
              <kbd key={key}>{key}</kbd>
            ))}
          </dt>
          <dd>{does}</dd>
        </div>
      ))}
    </dl>
  );
}
