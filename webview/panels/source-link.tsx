import type { JSX } from 'preact';
import type { SourceLocation } from '../../core/protocol';
import { placeName } from '../places';
import { useViewer } from '../viewer-context';

/** A link where the source can be shown, and plain text elsewhere. */
export function SourceLink({ location }: { location: SourceLocation }): JSX.Element {
  const open = useViewer().host.sourceOpener(location);
  const { file, line, module } = location;
  const suffix = line > 0 ? `:${line}` : '';
  const place = placeName(location);
  return (
    <span class="source" title={`${location.function} ${file || (module ?? '')}${suffix}`.trim()}>
      {open ? (
        <button type="button" class="link" aria-label={`Open ${place}`} onClick={open}>
          {place}
        </button>
      ) : (
        <span>{place || (location.function ? '' : 'unknown place')}</span>
      )}
      <span class="clip muted">{location.function}</span>
    </span>
  );
}
