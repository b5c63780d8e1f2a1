import type { JSX } from 'preact';
import type { Phrase } from '../../core/protocol';

const TAGS = { plain: 'span', term: 'em', code: 'code', value: 'b' } as const;

export function Prose({ phrases }: { phrases: readonly Phrase[] }): JSX.Element {
  return (
    <>
      {phrases.map(({ style, text }) => {
        const Tag = TAGS[style];
        // A figure stays on one line with its unit.
        return (
          <Tag>
            {style === 'value'
              ? text.replace(/(?<=\d) (?=\S+$)/, '\u00a0')
              : text.replace(/(?<=\d) (?=[nµm]?s\b)/g, '\u00a0')}
          </Tag>
        );
      })}
    </>
  );
}
