/** A lesson's condition, taken apart at its `&&`, so that a miss can name the part that failed. */
import { compile, type Expression, type Scope } from '../debug/expression';
import { isTrue, show } from '../debug/values';
import { KIND_BY_NAME } from '../trace/schema';
import { guessAt, offer } from './offers';

const EVENT_NAMES = /\bev\s*[!=]==?\s*(['"])(.*?)\1/g;
/** Something, compared with a number, a word in quotes or a name. */
const COMPARISON = /^([^=!<>|?]+?)\s*(?:[!=]==?|[<>]=?)\s*('[^']*'|"[^"]*"|[\w.µ-]+)$/;
const VALUES_KEPT = 64;

/** The operands of the outermost `&&`, or else the whole text. */
function partsOf(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|&&|\|\||[^]/g)) {
    if (token === '(' || token === '[') depth++;
    if (token === ')' || token === ']') depth--;
    if (depth === 0 && (token === '||' || token === '?')) return [text];
    if (depth === 0 && token === '&&') parts.push('');
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}

export class Condition {
  private readonly parts: { text: string; expression: Expression }[];

  constructor(private readonly text: string) {
    // An error's position must be that in the whole text.
    compile(text);
    this.parts = partsOf(text).map((part) => ({ text: part, expression: compile(part) }));
  }

  holds(scope: Scope): boolean {
    return this.partsMet(scope) === this.parts.length;
  }

  /** Why it holds in none of the scopes. `events` are the kinds that the recording has. */
  whyNot(scopes: Iterable<Scope>, events: readonly string[]): string {
    const named = Array.from(this.text.matchAll(EVENT_NAMES), (match) => match[2]);
    const unknown = named.find((name) => !KIND_BY_NAME.has(name));
    if (unknown !== undefined) {
      const guess = guessAt(unknown, [...KIND_BY_NAME.keys()]);
      return `there is no event '${unknown}'.${guess} The recording has ${offer(events)}.`;
    }
    const sides = this.parts.map(({ text }) => leftSideOf(text));
    let [furthest, values] = [-1, new Set<string>()];
    for (const scope of scopes) {
      const met = this.partsMet(scope);
      if (met > furthest) [furthest, values] = [met, new Set()];
      const side = met === furthest && values.size < VALUES_KEPT && sides[met];
      if (side) values.add(show(side.expression.evaluate(scope)));
    }
    if (furthest < 0) return `the recording has no event left for ${this.text}.`;
    const texts = this.parts.map(({ text }) => text);
    const where = furthest > 0 ? ` where ${texts.slice(0, furthest).join(' && ')}` : '';
    const side = sides[furthest];
    const seen = side ? ` There ${side.text} is ${offer([...values], 'or')}.` : '';
    return `${texts[furthest]} is not true${where}.${seen}`;
  }

  private partsMet(scope: Scope): number {
    const failed = this.parts.findIndex(({ expression }) => !isTrue(expression.evaluate(scope)));
    return failed < 0 ? this.parts.length : failed;
  }
}

function leftSideOf(part: string): { text: string; expression: Expression } | undefined {
  const text = COMPARISON.exec(part)?.[1];
  try {
    return text === undefined ? undefined : { text, expression: compile(text) };
  } catch {
    // The comparison lies inside brackets.
    return undefined;
  }
}
