/** Arguments and variables as people type them. No shell ever runs them. */
import { parse, quote } from 'shell-quote';
import { UserError } from '../../core/errors';

const ASSIGNMENT = /^([A-Za-z_]\w*)=(.*)$/s;

export function splitWords(line: string): string[] {
  return parse(line, process.env).map((word) => {
    if (typeof word === 'string') return word;
    if ('pattern' in word) return word.pattern;
    const sign = 'op' in word ? word.op : '#';
    throw new UserError(`No shell reads this line, so put ${sign} in quotes, or record sh -c '…'.`);
  });
}

export function joinWords(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : quote([word]))).join(' ');
}

/** Takes the leading `NAME=value` words off. */
export function splitAssignments(words: readonly string[]): {
  env: Record<string, string>;
  rest: string[];
} {
  const matches = words.map((word) => ASSIGNMENT.exec(word));
  const count = matches.includes(null) ? matches.indexOf(null) : words.length;
  const pairs = matches
    .slice(0, count)
    .map((match) => [match?.[1] ?? '', match?.[2] ?? ''] as const);
  return { env: Object.fromEntries(pairs), rest: words.slice(count) };
}
