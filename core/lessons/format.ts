/** The lesson file, which docs/lesson-format.md describes. */
import * as v from 'valibot';
import { messageOf, UserError } from '../errors';
import { COUNTERS, STAGE_PARTS, type CounterName } from '../protocol';
import { guessAt, offer } from './offers';
import { orderOf } from './order';

export const LESSON_SUFFIX = '.lesson.json';

const words = v.pipe(v.string(), v.trim(), v.nonEmpty('it is empty'));
const name = v.pipe(v.string(), v.regex(/^[a-z]\w*$/i, 'a name is letters, digits and _'));
const whole = (least: number, most: number): v.GenericSchema<number> =>
  v.pipe(v.number(), v.integer(), v.minValue(least), v.maxValue(most));
const hide = v.optional(v.array(v.picklist(STAGE_PARTS)));
const claims = v.optional(v.record(words, words));
// A lesson from someone else must neither read nor replace files outside its folder.
const ownFile = v.pipe(
  words,
  v.check(
    (file) => !/^\/|[\\:]|(^|\/)\.\.(\/|$)/.test(file),
    "it must lie in the lesson's folder or below, with / between the parts",
  ),
);

const code = v.strictObject({
  file: ownFile,
  functions: v.optional(v.pipe(v.array(words), v.nonEmpty('it is empty'))),
  lines: v.optional(v.strictTuple([whole(1, 1e7), whole(1, 1e7)])),
});

const run = v.strictObject({
  sample: words,
  // A lesson from someone else must not have code of its own compiled and run.
  lock: v.optional(
    v.pipe(
      words,
      v.regex(
        /^([\w-]+|samples\/own-lock\/[\w-]+\.c)$/,
        "it must be one of Lockscope's locks, and no file",
      ),
    ),
  ),
  explore: v.optional(v.boolean()),
  threads: v.optional(whole(1, 1024)),
  ops: v.optional(whole(1, 1e6)),
  sockets: v.optional(whole(1, 1024)),
  // A lesson may read no file but its recordings, so this is a shape only.
  machine: v.optional(
    v.pipe(v.string(), v.regex(/^\d+x\d+$/, 'it is sockets x cores, such as 2x4')),
  ),
  seed: v.optional(whole(0, 2 ** 32 - 1)),
  pin: v.optional(v.boolean()),
  fixed: v.optional(v.boolean()),
  hypervisor: v.optional(v.picklist(['plain', 'ecs', 'none'])),
  settings: v.optional(v.record(name, v.union([v.number(), words]))),
});

const recordingFields = v.strictObject({ label: words, file: ownFile, run: v.optional(run) });
const recording = v.pipe(
  recordingFields,
  v.check(
    ({ file, run }) => !run || file.endsWith('.locktrace'),
    'the "file" of a "run" must end in .locktrace',
  ),
);

const question = v.strictObject({
  ask: words,
  choices: v.union(
    [words, v.array(v.union([words, v.number()]))],
    'it is an array of texts, or an expression that gives a list',
  ),
  until: words,
  provided: v.optional(words),
  answer: v.pipe(v.union([words, v.number()]), v.transform(String)),
  explain: words,
  claims,
});

const chapter = v.strictObject({
  title: words,
  in: v.optional(name),
  beside: v.optional(name),
  at: v.optional(words),
  lock: v.optional(words),
  lead: v.optional(whole(0, 500)),
  view: v.optional(v.picklist(['stage', 'wait-for'])),
  hide,
  focus: v.optional(v.picklist(STAGE_PARTS)),
  counter: v.optional(v.picklist(Object.keys(COUNTERS) as CounterName[])),
  code: v.optional(code),
  text: words,
  claims,
  question: v.optional(question),
});

const schema = v.strictObject({
  version: v.literal(1, 'this Lockscope reads version 1'),
  title: words,
  summary: words,
  recordings: v.optional(v.record(name, recording), {}),
  order: v.optional(v.pipe(v.array(name), v.nonEmpty('it is empty'))),
  layout: v.optional(v.picklist(['below', 'aside'])),
  define: v.optional(v.record(name, words)),
  hide,
  code: v.optional(code),
  chapters: v.pipe(v.array(chapter), v.nonEmpty('it has no chapter')),
});

export type Lesson = v.InferOutput<typeof schema>;
export type Chapter = Lesson['chapters'][number];
export type Code = v.InferOutput<typeof code>;
export type Run = v.InferOutput<typeof run>;

/** In the result, the recordings stand in their order, with the default first. */
export function parseLesson(text: string, warn?: (warning: string) => void): Lesson {
  let json: unknown;
  try {
    json = JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    const at = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = at ? ` on line ${text.slice(0, Number(at)).split('\n').length}` : '';
    throw new UserError(`it is not JSON${line}: ${messageOf(error)}.`);
  }
  const parsed = v.safeParse(schema, json);
  if (!parsed.success) throw new UserError(parsed.issues.slice(0, 3).map(describe).join(' '));
  const { names, warning } = orderOf(parsed.output);
  const recordings = Object.fromEntries(names.map((one) => [one, parsed.output.recordings[one]]));
  const lesson = { ...parsed.output, recordings, order: names.length > 1 ? names : undefined };
  checkReferences(lesson);
  lesson.chapters.forEach((one, i) => checkChapter(one, `chapter ${i + 1}`));
  if (warning) warn?.(warning);
  return lesson;
}

/** The fields of the object at this path. */
function fieldsAt(keys: readonly (string | number)[]): string[] {
  if (keys.length === 0) return Object.keys(schema.entries);
  if (keys.length === 2 && keys[0] !== 'code')
    return Object.keys((keys[0] === 'chapters' ? chapter : recordingFields).entries);
  const last = keys.at(-1);
  return Object.keys((last === 'run' ? run : last === 'code' ? code : question).entries);
}

function checkChapter(one: Chapter, place: string): void {
  const needsMoment = (['question', 'claims', 'beside', 'counter'] as const).find(
    (key) => one[key],
  );
  if (one.at === undefined && needsMoment)
    throw new UserError(`${place}: "at" is missing, and "${needsMoment}" needs a moment.`);
  const { title, text, question } = one;
  for (const [field, all, prose] of [
    ['claims', one.claims, [title, text]],
    ['question.claims', question?.claims, [title, question?.explain]],
  ] as const) {
    const loose = Object.keys(all ?? {}).find((key) => !prose.some((part) => part?.includes(key)));
    if (loose === undefined) continue;
    const source = field === 'claims' ? 'text' : 'question.explain';
    throw new UserError(
      `${place}: "${field}": "${loose}" is no quote from "title" or "${source}".`,
    );
  }
}

function describe({ path, type, expected, received, message }: v.BaseIssue<unknown>): string {
  const keys = (path ?? []).map(({ key }) => key as string | number);
  const [first, second] = keys;
  const inChapter = first === 'chapters' && typeof second === 'number';
  const field = `"${keys.slice(inChapter ? 2 : 0).join('.')}"`;
  const subject = field === '""' ? 'it' : field;
  const place = inChapter ? `chapter ${second + 1}: ` : '';
  if (type === 'strict_object' && expected === 'never') {
    const fields = fieldsAt(keys.slice(0, -1));
    const guess = guessAt(String(keys.at(-1)), fields);
    return `${place}${subject} is no field.${guess} There are ${offer(fields)}.`;
  }
  if (received === 'undefined') return `${place}${subject} is missing.`;
  if (!message.startsWith('Invalid')) return `${place}${subject}: ${message}.`;
  return `${place}${subject} must be ${expected ?? 'a whole number'}, not ${received}.`;
}

function checkReferences({ recordings, chapters }: Lesson): void {
  const names = Object.keys(recordings);
  const files = Object.values(recordings).map(({ file }) => file);
  const twice = files.find((file, i) => files.indexOf(file) !== i);
  if (twice) throw new UserError(`two recordings have the file ${twice}.`);
  chapters.forEach((chapter, i) => {
    const { in: main = names[0], beside } = chapter;
    if (chapter.at === undefined) return;
    if (names.length === 0) throw new UserError(`chapter ${i + 1}: "at" needs "recordings".`);
    const unknown = [main, beside].find((one) => one !== undefined && !names.includes(one));
    if (unknown) {
      throw new UserError(
        `chapter ${i + 1}: there is no recording "${unknown}". The recordings are ${names.join(', ')}.`,
      );
    }
    if (beside === main) throw new UserError(`chapter ${i + 1}: "beside" needs another recording.`);
  });
}
