/** One chapter's search for its moment, or for the reason why the recording has none. */
import { compile, type Scope } from '../debug/expression';
import { isList, list, typeOf, type Value } from '../debug/values';
import { UserError } from '../errors';
import type { Path, StagedChapter, StagedQuestion } from '../protocol';
import { NONE } from '../trace/schema';
import { countUpTo } from '../trace/trace';
import { Condition } from './conditions';
import type { Chapter } from './format';
import { guessAt, offer } from './offers';
import type { Take } from './take';
import { compileText, plainText, wordsFor, type Template } from './text';

const USUAL_LEAD = 4;
/** A longer way to an answer is played from so many beats before its end. */
const ANSWER_LEAD = 10;
const MOST_CHOICES = 8;
/** A question is tried at so many moments, and looks so many events ahead from each. */
const TRIES = 300;
const LOOK_AHEAD = 20_000;

const collator = new Intl.Collator('en', { numeric: true });

export interface Spot {
  take: Take;
  position: number;
}

/** Makes the errors of `work` say where they are. */
export function within<Result>(place: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${place}: ${error.message}`) : error;
  }
}

/** What a moment must pass, in order. The furthest that any got is the one to tell of. */
const HURDLES = [
  'at',
  'text',
  'claims',
  'question.ask',
  'question.until',
  'question.provided',
  'question.explain',
  'question.choices',
  'question.answer',
  'question.claims',
] as const;
type Field = (typeof HURDLES)[number];

type Claims = [words: string, condition: Condition][];
type Query = (scope: Scope) => Value;
type Found = Pick<StagedChapter, 'text' | 'path' | 'question'> & { locks: number[] };

interface Question extends Record<'ask' | 'explain', Template> {
  choices: Query;
  until: Condition;
  provided: Condition;
  answer: Query;
  claims: Claims;
}

/** `cast` is the recordings that the chapter shows, and `take` the one that leads. */
export class Search {
  private readonly at: Condition;
  private readonly text: Template;
  private readonly claims: Claims;
  private readonly question?: Question;
  private miss?: { field: Field; why: () => string };

  constructor(
    private readonly chapter: Chapter & { at: string },
    private readonly place: string,
    private readonly take: Take,
    private readonly cast: readonly Take[],
    private readonly scopeAt: (spots: readonly Spot[], asked?: Spot) => Scope,
  ) {
    const { at, text, claims, question } = chapter;
    const claimsOf = (all: Chapter['claims'] = {}): Claims =>
      Object.entries(all).map(([words, condition]) => [words, new Condition(condition)]);
    this.at = this.in('at', () => new Condition(at));
    this.text = this.in('text', () => compileText(text));
    this.claims = this.in('claims', () => claimsOf(claims));
    this.question = question && {
      ask: this.in('question.ask', () => compileText(question.ask)),
      choices: this.in('question.choices', () => choicesOf(question.choices)),
      until: this.in('question.until', () => new Condition(question.until)),
      provided: this.in('question.provided', () => new Condition(question.provided ?? 'true')),
      answer: this.in('question.answer', () => answerOf(question)),
      explain: this.in('question.explain', () => compileText(question.explain)),
      claims: this.in('question.claims', () => claimsOf(question.claims)),
    };
  }

  /** The first moment after `start`, or else why there is none. */
  after(start: number): Found | string {
    const { take, chapter, cast } = this;
    const chosen = this.chosenLock();
    const scopes = (): Generator<[number, Scope]> => this.scopes(start, take.trace.length);
    this.missed('at', () => {
      const from = start > 0 ? `after event ${start}, where the chapter before ends, ` : '';
      return from + this.whyNot(this.at, scopes());
    });
    let tries = 0;
    for (const [position, scope] of scopes()) {
      if (!this.in('at', () => this.at.holds(scope))) continue;
      const text = this.worded('text', this.text, scope);
      if (!text || !this.upheld('claims', this.claims, () => this.scopeFor(position))) continue;
      const lock = chosen ?? take.lockAt(position);
      const question = this.answered(position, lock);
      if (this.question && !question) {
        if (++tries === TRIES) break;
        continue;
      }
      const path = this.pathTo(position, start, lock, chapter.lead ?? USUAL_LEAD);
      const locks = cast.map((one) => (one === take ? lock : one.mainLock));
      return { text, path, question, locks };
    }
    const { field, why } = this.miss ?? { field: 'at', why: () => '' };
    return `"${field}": ${this.in(field, why)}`;
  }

  private in<Result>(field: Field, work: () => Result): Result {
    return within(`${this.place}: "${field}"`, work);
  }

  private missed(field: Field, why: () => string): undefined {
    if (!this.miss || HURDLES.indexOf(field) > HURDLES.indexOf(this.miss.field))
      this.miss = { field, why };
    return undefined;
  }

  private whyNot(condition: Condition, scopes: Iterable<[number, Scope]>): string {
    const bare = function* (): Generator<Scope> {
      for (const [, scope] of scopes) yield scope;
    };
    return condition.whyNot(bare(), this.take.eventNames());
  }

  private chosenLock(): number | undefined {
    const { lock } = this.chapter;
    if (lock === undefined) return undefined;
    const names = this.take.trace.locks.map(({ name }) => name);
    if (names.includes(lock)) return names.indexOf(lock);
    throw new UserError(
      `${this.place}: the recording has no lock "${lock}".${guessAt(lock, names)} It has ${offer(names)}.`,
    );
  }

  private worded(field: Field, template: Template, scope: Scope): Found['text'] | undefined {
    const phrases = this.in(field, () => template(scope));
    if (typeof phrases !== 'string') return phrases;
    return this.missed(field, () => `${phrases} is none or empty at each moment that fits.`);
  }

  private upheld(field: Field, claims: Claims, scopeOf: () => Scope): boolean {
    const scope = scopeOf();
    const broken = this.in(field, () => claims.find(([, condition]) => !condition.holds(scope)));
    if (!broken) return true;
    const [words, condition] = broken;
    this.missed(
      field,
      () => `"${words}" would be false: ${this.whyNot(condition, [[0, scopeOf()]])}`,
    );
    return false;
  }

  private scopeFor(position: number, asked?: Spot): Scope {
    return this.scopeAt(this.spotsAt(position) ?? [], asked);
  }

  private *scopes(from: number, to: number, asked?: Spot): Generator<[number, Scope]> {
    for (let position = from + 1; position <= to; position++) {
      const spots = this.spotsAt(position);
      if (spots) yield [position, this.scopeAt(spots, asked)];
    }
  }

  /** Two recordings are in step when as many sections have begun in both. */
  private spotsAt(position: number): Spot[] | undefined {
    const { take } = this;
    const sections = countUpTo(take.sectionsOf(take.mainLock), position);
    const spots = this.cast.map((one) => ({
      take: one,
      position: one === take ? position : (one.sectionsOf(one.mainLock)[sections - 1] ?? 0),
    }));
    return spots.every((spot) => spot.position > 0) ? spots : undefined;
  }

  private outcomeOf({ until, provided }: Question, asked: Spot): number | undefined {
    const end = Math.min(asked.position + LOOK_AHEAD, this.take.trace.length);
    const later = (): Generator<[number, Scope]> => this.scopes(asked.position, end, asked);
    for (const [position, scope] of later()) {
      if (!this.in('question.until', () => until.holds(scope))) continue;
      if (this.in('question.provided', () => provided.holds(scope))) return position;
      return this.missed('question.provided', () =>
        this.whyNot(provided, this.scopes(position - 1, position, asked)),
      );
    }
    return this.missed('question.until', () => this.whyNot(until, later()));
  }

  private answered(position: number, lock: number): StagedQuestion | undefined {
    const { question, take } = this;
    if (!question) return undefined;
    const stop = this.scopeFor(position);
    const ask = this.worded('question.ask', question.ask, stop);
    const offered = this.in('question.choices', () => question.choices(stop));
    if (!isList(offered)) throw new UserError(`${this.place}: "question.choices" must be a list.`);
    const asked = { take, position };
    const outcome = ask && this.outcomeOf(question, asked);
    if (!ask || outcome === undefined) return undefined;
    const then = (): Scope => this.scopeFor(outcome, asked);
    const explain = this.worded('question.explain', question.explain, then());
    if (!explain) return undefined;

    const answer = wordsFor(this.in('question.answer', () => question.answer(then())));
    const all = [...new Set(offered.items.filter((item) => item !== null).map(wordsFor))];
    if (all.length < 2)
      return this.missed('question.choices', () => `it needs two, and has only ${offer(all)}.`);
    if (!all.includes(answer))
      return this.missed(
        'question.answer',
        () => `it is ${answer}, and the choices are ${offer(all)}.`,
      );
    if (!this.upheld('question.claims', question.claims, then)) return undefined;

    const wrong = all.filter((choice) => choice !== answer).slice(0, MOST_CHOICES - 1);
    const choices = all.filter((choice) => choice === answer || wrong.includes(choice));
    // The order of a queue would give the answer away.
    if (offered.items.every((item) => typeOf(item) !== 'string')) choices.sort(collator.compare);
    const path = this.pathTo(outcome, position, lock, this.chapter.beside ? 500 : ANSWER_LEAD);
    return { ask, choices, answer: choices.indexOf(answer), explain, path };
  }

  /** At most `lead` beats after `start`, and then `position`. Side by side, a beat is a section. */
  private pathTo(position: number, start: number, lock: number, lead: number): Path {
    const { take, chapter } = this;
    const beats = chapter.beside
      ? take.sectionsOf(take.mainLock)
      : take.beatsOf(chapter.view === 'wait-for' ? NONE : lock);
    const last = countUpTo(beats, position - 1);
    const before = beats.slice(Math.max(countUpTo(beats, start), last - lead), last);
    return [...before, position]
      .map((one) => this.spotsAt(one)?.map((at) => at.position) ?? [])
      .filter((beat) => beat.length > 0);
  }
}

/** An expression, or a JSON array of texts. */
function choicesOf(choices: string | readonly (string | number)[]): Query {
  if (typeof choices === 'string') return compile(choices).evaluate;
  const texts = choices.map((one) => compileText(typeof one === 'number' ? wordsFor(one) : one));
  return (scope) =>
    list(
      texts
        .map((text) => text(scope))
        .map((one) => (typeof one === 'string' ? null : plainText(one))),
    );
}

/** Beside an array, it may simply be one of its texts. */
function answerOf({ choices, answer }: NonNullable<Chapter['question']>): Query {
  if (typeof choices === 'string' || !choices.includes(answer)) return compile(answer).evaluate;
  // A list of one is worded as its item.
  return choicesOf([answer]);
}
