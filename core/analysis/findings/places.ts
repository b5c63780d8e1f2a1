import type { Finding } from '../../protocol/findings';
import type { SourceLocation } from '../../trace/tables';

/** Those of the labelled locations that the trace knows. */
export function placesOf(
  ...candidates: (readonly [label: string, location: SourceLocation | null | undefined])[]
): Finding['places'] {
  return candidates.flatMap(([label, location]) => (location ? [{ label, location }] : []));
}
