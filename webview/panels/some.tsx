import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatCount } from '../../core/units';

interface SomeProps<Item> {
  items: readonly Item[];
  first: number;
  what: string;
  children: (shown: readonly Item[]) => ComponentChildren;
}

/** The start of a list, and a button that shows more of it. */
export function Some<Item>({ items, first, what, children }: SomeProps<Item>): JSX.Element {
  const [count, setCount] = useState(first);
  return (
    <>
      {children(items.slice(0, count))}
      {items.length > count && (
        <button type="button" class="link more" onClick={() => setCount(count * 5)}>
          Show more of the {formatCount(items.length)} {what}
        </button>
      )}
    </>
  );
}
