import type { JSX } from 'preact';
import { Dialog } from './dialog';
import { SHORTCUTS } from './keys';

const GESTURES = [
  { keys: ['Click'], does: 'Move the playhead there' },
  { keys: ['Drag'], does: 'Select a time range for the Locks panel' },
  { keys: ['Ctrl+wheel', 'Pinch'], does: 'Zoom' },
  { keys: ['Shift+drag', 'Shift+wheel'], does: 'Pan' },
];

export function Help({ onClose }: { onClose: () => void }): JSX.Element {
  return (
    <Dialog label="Help" onClose={onClose}>
      <h2>Keyboard</h2>
      <Bindings rows={SHORTCUTS} />
      <h2>Mouse, on the timeline</h2>
      <Bindings rows={GESTURES} />
    </Dialog>
  );
}

interface BindingsProps {
  rows: readonly { keys: readonly string[]; does: string }[];
}

export function Bindings({ rows }: BindingsProps): JSX.Element {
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
