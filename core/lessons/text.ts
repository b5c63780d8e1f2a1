/** A lesson's prose: *terms*, `code`, and {expressions} that quote the trace. */
import { compile, type Scope } from '../debug/expression';
import { isList, show, type Value } from '../debug/values';
import { UserError } from '../errors';
import type { Phrase } from '../protocol';
import { listNames } from '../trace/names';
import { formatCount, plural } from '../units';

/** Where something that it quotes does not exist, it gives that quote. */
export type Template = (scope: Scope) => Phrase[] | string;

const MARKS = /(\{[^{}]*\}|\*[^*{}]+\*|`[^`]+`)/;
/** `{waiters.length|waiter}` */
const COUNTED = /^(.*[^|])\|([a-z][a-z -]*)$/is;

export function wordsFor(value: Value): string {
  if (isList(value)) return listNames(value.items.map(wordsFor));
  if (typeof value !== 'number') return show(value);
  return formatCount(Math.abs(value) < 10 ? Number(value.toPrecision(2)) : Math.round(value));
}

export function plainText(phrases: readonly Phrase[]): string {
  return phrases.map(({ text }) => text).join('');
}

function exists(value: Value): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  return value !== null && !(isList(value) && value.items.length === 0);
}

export function compileText(text: string): Template {
  const parts = text.split(MARKS).map((part, i): ((scope: Scope) => Phrase | string) => {
    if (i % 2 === 0) {
      if (/[{}]/.test(part)) throw new UserError('A brace has no partner.');
      return () => ({ style: 'plain', text: part });
    }
    const inner = part.slice(1, -1);
    if (part[0] !== '{') return () => ({ style: part[0] === '*' ? 'term' : 'code', text: inner });
    const [, source = inner, noun] = COUNTED.exec(inner) ?? [];
    const expression = compile(source);
    return (scope) => {
      const value = expression.evaluate(scope);
      if (!exists(value)) return part;
      if (noun && typeof value !== 'number') throw new UserError(`${source} is no number.`);
      return { style: 'value', text: noun ? plural(Number(value), noun) : wordsFor(value) };
    };
  });
  return (scope) => {
    const phrases = parts.map((part) => part(scope));
    const lacking = phrases.find((phrase) => typeof phrase === 'string');
    return (
      lacking ??
      phrases.filter((phrase): phrase is Phrase => typeof phrase !== 'string' && phrase.text !== '')
    );
  };
}
