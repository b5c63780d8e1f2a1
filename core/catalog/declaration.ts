/** Reads what a lock says of itself: the initializer of its `struct ls_algorithm`. */
import { UserError } from '../errors';

/** The parts of lock algorithms. Each has its own replay module and its own layer on the stage. */
export const MECHANISM_NAMES = [
  'race',
  'queue',
  'watching',
  'ticket',
  'shuffling',
  'combining',
  'stacks',
  'secondary',
  'parking',
  'phases',
  'jobs',
  'hierarchy',
  'publication',
  'ranking',
  'server',
  'bans',
  'slices',
  'shares',
  'pending',
  'links',
  'snodes',
  'passive',
  'liveness',
  'lingering',
  'bias',
  'counts',
  'answers',
  'stamps',
] as const;
export type MechanismName = (typeof MECHANISM_NAMES)[number];

/** In the order in which locks are listed. */
export const FAMILIES = [
  'simple',
  'queue',
  'numa',
  'readers-writers',
  'delegation',
  'usage-fair',
] as const;

/** In bytes, as `struct ls_footprint` has it. */
export interface Footprint {
  lock: number;
  waiter: number;
  holder: number;
  /** Allocated for each socket that uses the lock. */
  socket?: number;
}

export interface LockEntry {
  /** One of ours lives in native-tracer/locks/<name>.c. */
  name: string;
  summary: string;
  family?: (typeof FAMILIES)[number];
  /** What a waiter does with its CPU. */
  waits: 'spinning' | 'blocking';
  mechanisms: readonly MechanismName[];
  /** It takes a section as a function pointer, and so has no lock and unlock calls. */
  functionPointer?: true;
  /** Readers can share it. */
  readers?: true;
  bytes?: Footprint;
}

export interface Declaration {
  entry: LockEntry;
  /** The variable's name in C. */
  symbol: string;
  /** Counted from 1. */
  line: number;
}

const COMMENT_OR_LITERAL = /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;
const HEAD = /(\bstatic\s+)?(?:const\s+)?struct\s+ls_algorithm\s+(?:const\s+)?(\w+)\s*=\s*\{/g;
const LITERALS = /^(?:\s*"(?:\\.|[^"\\\n])*")+\s*$/;
/** The recorder has 32 bytes for it. */
const NAME = /^[a-z][\w-]{0,30}$/i;
/** The kinds that a trace gives to locks which it only observes. */
const RESERVED =
  /^(mutex|rwlock|spinlock|futex|condvar|semaphore|barrier|annotated|unknown|clock|rcu)$/;

/** A name that the lock in a file may have. */
export function nameForFile(fileName: string): string {
  const name = fileName.replace(/\.c$/, '').replace(/[^\w-]+/g, '-');
  return NAME.test(name) && !RESERVED.test(name) ? name : `my-${name}`.slice(0, 31);
}

const blank = (text: string): string => text.replace(/[^\n]/g, ' ');

/** The code with its comments and the insides of its literals blanked, and all else in place. */
export function bareCode(text: string): string {
  return text.replace(COMMENT_OR_LITERAL, (match) =>
    match.startsWith('/') ? blank(match) : `"${blank(match.slice(2))}"`,
  );
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

/** The line on which the text declares a lock, if it does. */
export function declarationLine(text: string): number | undefined {
  const [head] = bareCode(text).matchAll(HEAD);
  return head ? lineAt(text, head.index) : undefined;
}

interface Member {
  value: string;
  offset: number;
}

/** The designated members of the initializer whose body begins at `start`. */
function membersAt(text: string, code: string, start: number): Map<string, Member> {
  const members = new Map<string, Member>();
  for (let at = start, from = start, depth = 0; at < code.length && depth >= 0; at++) {
    depth += Number('({['.includes(code[at])) - Number(')}]'.includes(code[at]));
    if (depth > 0 || (depth === 0 && code[at] !== ',')) continue;
    const member = /\.(\w+)\s*=/.exec(code.slice(from, at));
    if (member) {
      const offset = from + member.index;
      const value = text
        .slice(offset + member[0].length, at)
        .replace(COMMENT_OR_LITERAL, (match) => (match.startsWith('/') ? ' ' : match));
      members.set(member[1], { value: value.trim(), offset });
    }
    from = at + 1;
  }
  return members;
}

/** Each figure is a sum of numbers and of `LS_BYTES(number, …)`. Otherwise there is no footprint. */
function footprintOf(initializer = ''): Footprint | undefined {
  const code = bareCode(initializer).replace(/LS_BYTES\s*\(\s*(\d+)[^)]*\)/g, '$1');
  const figures = new Map(
    Array.from(membersAt(code, code, code.indexOf('{') + 1), ([key, { value }]) => [
      key,
      value.split('+').reduce((sum, term) => sum + Number(term), 0),
    ]),
  );
  const [lock, socket] = [figures.get('lock'), figures.get('socket')];
  if (!lock || ![...figures.values()].every(Number.isInteger)) return undefined;
  const [waiter = 0, holder = 0] = [figures.get('waiter'), figures.get('holder')];
  return { lock, waiter, holder, ...(socket ? { socket } : {}) };
}

/** A mistake is reported as a compiler would, so that an editor can show it in its place. */
export function readDeclaration(text: string, path: string): Declaration {
  const code = bareCode(text);
  const mistake = (offset: number, message: string): UserError =>
    new UserError(`${path}:${lineAt(text, offset)}:1: error: ${message}`);
  const heads = [...code.matchAll(HEAD)];
  if (heads.length === 0) {
    const example = 'const struct ls_algorithm my_algorithm = {.name = "my-lock", ...};';
    throw mistake(0, `this file declares no lock. End it with: ${example}`);
  }
  if (heads.length > 1) throw mistake(heads[1].index, 'a file may declare only one lock');
  const [head] = heads;
  if (head[1]) throw mistake(head.index, `${head[2]} must not be static`);

  const members = membersAt(text, code, head.index + head[0].length);
  const wrong = (key: string, message: string): UserError =>
    mistake(members.get(key)?.offset ?? head.index, message);
  const has = (key: string): boolean => !/^(0|NULL|false)$/.test(members.get(key)?.value ?? '0');
  const textOf = (key: string): string => {
    if (!has(key)) return '';
    const value = members.get(key)?.value ?? '';
    if (!LITERALS.test(value)) throw wrong(key, `.${key} must be written out as a string`);
    const pieces = Array.from(value.matchAll(COMMENT_OR_LITERAL), ([piece]) => piece.slice(1, -1));
    return pieces.join('').replace(/\\(["'\\])/g, '$1');
  };
  const wordsOf = <Word extends string>(key: string, known: readonly Word[]): Word[] =>
    [...new Set(textOf(key).match(/[^\s,]+/g))].map((given) => {
      const word = known.find((candidate) => candidate === given);
      if (!word) throw wrong(key, `.${key} has "${given}", which is none of: ${known.join(', ')}`);
      return word;
    });

  const name = textOf('name');
  if (!NAME.test(name))
    throw wrong('name', '.name must be a word of up to 31 letters, digits and hyphens');
  if (RESERVED.test(name)) throw wrong('name', `"${name}" is taken. Choose another .name`);
  const needed = [
    'size',
    ...(has('execute') && !has('lock') ? [] : ['lock', 'unlock']),
    ...(has('read_lock') ? ['read_unlock'] : []),
  ];
  const missing = needed.find((key) => !has(key));
  if (missing) throw wrong(missing, `${name} needs .${missing}`);
  const bytes = footprintOf(members.get('bytes')?.value);
  const entry: LockEntry = {
    name,
    summary: textOf('summary'),
    family: wordsOf('family', FAMILIES).at(0),
    waits: has('blocks') ? 'blocking' : 'spinning',
    mechanisms: wordsOf('mechanisms', MECHANISM_NAMES),
    ...(has('lock') ? {} : { functionPointer: true }),
    ...(has('read_lock') ? { readers: true } : {}),
    ...(bytes ? { bytes } : {}),
  };
  return { entry, symbol: head[2], line: lineAt(text, head.index) };
}
