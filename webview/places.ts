import type { SourceLocation } from '../core/protocol';

/** `store.c:10`, or the module's name where there is no source. Empty if neither is known. */
export function placeName({ file, line, module }: SourceLocation): string {
  const name = (file || (module ?? '')).split(/[\\/]/).at(-1) ?? '';
  return file && line > 0 ? `${name}:${line}` : name;
}
