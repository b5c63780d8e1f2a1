import type { JSX } from 'preact';

/** A name that gives up its beginning where it is too long, since those of locks differ at their ends. */
export function LongName({ name }: { name: string }): JSX.Element {
  return (
    <span class="clip long-name" title={name}>
      <bdi>{name}</bdi>
    </span>
  );
}
