/** Finds each chapter's moment in the recordings, and lets them answer its question. */
import { compile, type Scope } from '../debug/expression';
import type { Members, Value } from '../debug/values';
import { UserError } from '../errors';
import type { StagedChapter, StagedLesson } from '../protocol';
import type { Trace } from '../trace/trace';
import { listingOf, marksAt } from './code';
import type { Chapter, Lesson } from './format';
import { Search, within, type Spot } from './search';
import { Take } from './take';
import { compileText } from './text';

/** The text of each file that a lesson's `code` names. */
export type Sources = ReadonlyMap<string, string>;

/** `traces` are in the order of the lesson's recordings. */
export function stageLesson(
  lesson: Lesson,
  traces: readonly Trace[],
  sources: Sources = new Map(),
): StagedLesson {
  const director = new Director(lesson, traces, sources);
  const chapters = lesson.chapters.map((chapter, i) => director.stage(chapter, `chapter ${i + 1}`));
  const { title, summary, layout = 'below' } = lesson;
  return { title, summary, layout, chapters };
}

/** Takes, by each definition's name, the names that it uses. */
function refuseCircles(uses: ReadonlyMap<string, ReadonlySet<string>>): void {
  const open = new Map(uses);
  const blockerOf = (name: string): string | undefined =>
    [...(open.get(name) ?? [])].find((used) => open.has(used));
  for (let before = Infinity; open.size < before;) {
    before = open.size;
    for (const name of open.keys()) if (!blockerOf(name)) open.delete(name);
  }
  for (const name of open.keys()) {
    throw new UserError(
      `"define.${name}": "${blockerOf(name)}" is not defined yet, because definitions use each other in a circle.`,
    );
  }
}

class Director {
  private readonly takes: Take[];
  private readonly definitions: [name: string, query: (scope: Scope) => Value][];
  /** Where each recording was last shown. */
  private readonly shown = new Map<Take, number>();
  /** Where the chapter before ended, unless it is missing. */
  private previous?: Spot;

  constructor(
    private readonly lesson: Lesson,
    traces: readonly Trace[],
    private readonly sources: Sources,
  ) {
    this.takes = Object.keys(lesson.recordings).map((name, i) => new Take(name, traces[i]));
    const uses = new Map<string, ReadonlySet<string>>();
    this.definitions = Object.entries(lesson.define ?? {}).map(([name, text]) => {
      const place = `"define.${name}"`;
      const { evaluate, names } = within(place, () => compile(text));
      uses.set(name, names);
      return [name, (scope) => within(place, () => evaluate(scope))];
    });
    refuseCircles(uses);
  }

  stage(chapter: Chapter, place: string): StagedLesson['chapters'][number] {
    const { title, at, view = 'stage', hide = this.lesson.hide ?? [], counter, focus } = chapter;
    if (at === undefined) return this.textAlone(chapter, place);
    const named = (name?: string): Take | undefined => this.takes.find((one) => one.name === name);
    const [take, partner] = [named(chapter.in) ?? this.takes[0], named(chapter.beside)];
    const cast = this.takes.filter((one) => one === take || one === partner);
    const search = new Search({ ...chapter, at }, place, take, cast, (spots, asked) =>
      this.scopeAt(spots, take, asked ?? this.previous),
    );
    const found = search.after(this.shown.get(take) ?? 0);
    const recordings = cast.map((one) => this.takes.indexOf(one));
    if (typeof found === 'string') {
      this.previous = undefined;
      return { title, missing: found, recordings };
    }
    const { locks, ...staged } = found;
    const lead = cast.indexOf(take);
    const end = (staged.question ?? staged).path.at(-1) ?? [];
    cast.forEach((one, i) => this.shown.set(one, end[i]));
    this.previous = { take, position: end[lead] };
    const panes = recordings.map((recording, i) => ({ recording, lock: locks[i] }));
    const positions = [...staged.path, ...(staged.question?.path ?? [])].map((beat) => beat[lead]);
    const code = this.codeOf(chapter.code ?? this.lesson.code, place, take, positions);
    return { title, view, hide, counter, focus, panes, lead, code, ...staged };
  }

  /** Its text may quote the stop before. */
  private textAlone(chapter: Chapter, place: string): StagedLesson['chapters'][number] {
    const take = this.previous?.take ?? this.takes.at(0);
    const nothing: Scope = { lookUp: () => undefined, find: () => null };
    const scope = take ? this.scopeAt([], take, this.previous) : nothing;
    const text = within(`${place}: "text"`, () => compileText(chapter.text)(scope));
    const { title } = chapter;
    if (typeof text === 'string')
      return { title, missing: `"text": ${text} is none or empty.`, recordings: [] };
    const code = this.codeOf(chapter.code, place);
    return { title, text, view: 'stage', hide: [], panes: [], lead: 0, path: [[]], code };
  }

  private codeOf(
    code: Chapter['code'],
    place: string,
    take?: Take,
    positions: readonly number[] = [],
  ): StagedChapter['code'] {
    if (!code) return undefined;
    const { file } = code;
    const lines = within(`${place}: "code"`, () => listingOf(code, this.sources.get(file) ?? ''));
    const marks = take
      ? positions.map((at) => [at, marksAt(take.trace, at, file, lines)] as const)
      : [];
    return { file, lines, marks: Object.fromEntries(marks) };
  }

  private scopeAt(spots: readonly Spot[], take: Take, previous?: Spot): Scope {
    const define = (scope: () => Scope): Members =>
      Object.fromEntries(this.definitions.map(([name, query]) => [name, () => query(scope())]));
    const placeOf = (one: Take): number | undefined =>
      spots.find((spot) => spot.take === one)?.position ?? this.shown.get(one);
    const quote = (one?: Take, position?: number): Value =>
      one && position ? one.valueAt(position, define) : null;
    const position = placeOf(take) ?? 1;
    const scope: Scope = take.scopeAt(position, {
      ...Object.fromEntries(this.takes.map((one) => [one.name, () => quote(one, placeOf(one))])),
      fetched: () => take.fetchers(previous?.take === take ? previous.position : 0, position),
      ...define(() => scope),
      previous: () => quote(previous?.take, previous?.position),
    });
    return scope;
  }
}
