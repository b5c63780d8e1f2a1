import type { JSX } from 'preact';
import type { SourceLocation } from '../../core/protocol';
import { placeName } from '../places';
import { useViewer } from '../viewer-context';

/** A link where there is an editor to open it in, and plain text elsewhere. */
export function SourceLink({ location }: { location: SourceLocation }): JSX.Element {
  const { openSource } = useViewer().host;
  const { file, line, module } = location;
  const suffix = line > 0 ? `:${line}` : '';
  const place = placeName(location);
  return (
    <span class="source" title={`${location.function} ${file || (module ?? '')}${suffix}`.trim()}>
      {openSource && file ? (
        <button
          type="button"
          class="link"
          aria-label={`Open ${place}`}
          onClick={() => openSource(location)}
        >
          {place}
        </button>
      ) : (
        <span>{place || (location.function ? '' : 'unknown place')}</span>
      )}
      <span class="clip muted">{location.function}</span>
    </span>
  );
}
