import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { unpackText } from '../../core/embedded';
import type { SourceLocation } from '../../core/protocol';
import { Dialog } from '../controls/dialog';

interface SourceDialogProps {
  location: SourceLocation;
  packed: string;
  onClose: () => void;
}

export function SourceDialog({ location, packed, onClose }: SourceDialogProps): JSX.Element {
  const marked = useRef<HTMLLIElement>(null);
  useEffect(() => marked.current?.scrollIntoView({ block: 'center' }), []);
  const lines = unpackText(packed).trimEnd().split('\n');
  return (
    <Dialog label="Source" class="listing" onClose={onClose}>
      <h2>{location.file}</h2>
      <ol tabIndex={0} aria-label="Lines">
        {lines.map((line, i) =>
          i + 1 === location.line ? (
            <li ref={marked} aria-current="true">
              {line}
            </li>
          ) : (
            <li>{line}</li>
          ),
        )}
      </ol>
    </Dialog>
  );
}
