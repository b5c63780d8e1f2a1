/**
 * The language of conditions, watches, hovers and the console. jsep parses it, and the tree is
 * interpreted here over `Value`s alone, so an expression can reach nothing else.
 */
import jsep from 'jsep';
import { messageOf, UserError } from '../errors';
import { readDuration } from '../units';
import { duration, equal, isList, isTrue, list, member, plain, show, typeOf } from './values';
import type { Value } from './values';

export interface Scope {
  /** `undefined` for a name that means nothing. */
  lookUp(name: string): Value | undefined;
  /** Finds what has a name that is no identifier. */
  find(what: 'thread' | 'lock', name: Value): Value;
}

export interface Expression {
  evaluate(scope: Scope): Value;
  /** The names that it looks up. */
  names: ReadonlySet<string>;
}

type Evaluator = Expression['evaluate'];

const MAX_LENGTH = 2000;
/** A member through a pointer, a dereference or an address. */
const LOOKS_LIKE_C = /->|^\s*[*&]/;

export const NO_C_VARIABLES = 'C variables are not recorded';

jsep.addLiteral('none', null);
jsep.hooks.add('gobble-token', function (env) {
  const found = readDuration(this.expr.slice(this.index));
  if (!found) return;
  this.index += found.length;
  env.node = { type: 'Duration', ns: found.ns };
});

export function compile(text: string): Expression {
  if (text.length > MAX_LENGTH)
    throw new UserError(`An expression may have ${MAX_LENGTH} characters.`);
  let tree: jsep.Expression;
  try {
    tree = jsep(text);
  } catch (error) {
    if (LOOKS_LIKE_C.test(text))
      throw new UserError(`${NO_C_VARIABLES}. Use those of the replay, such as queue and holder.`);
    const hint = /[^=!<>]=[^=]/.test(text) ? ' To compare, write ==.' : '';
    throw new UserError(`${messageOf(error)}.${hint}`);
  }
  const names = new Set<string>();
  return { evaluate: evaluatorOf(tree, names), names };
}

export function unknownName(name: string): UserError {
  return new UserError(
    `"${name}" is no variable, thread or lock. Put text in quotes. ${NO_C_VARIABLES}.`,
  );
}

function evaluatorOf(tree: jsep.Expression, names: Set<string>): Evaluator {
  const part = (child: jsep.Expression | null): Evaluator => {
    if (!child) throw new UserError('A value is missing from the list.');
    return evaluatorOf(child, names);
  };
  if (tree.type === 'Duration') return () => duration(Number(tree.ns));
  const node = tree as jsep.CoreExpression;
  switch (node.type) {
    case 'Literal':
      return () => node.value as Value;
    case 'Identifier':
      names.add(node.name);
      return (scope) => {
        const value = scope.lookUp(node.name);
        if (value === undefined) throw unknownName(node.name);
        return value;
      };
    case 'ArrayExpression': {
      const items = node.elements.map(part);
      return (scope) => list(items.map((item) => item(scope)));
    }
    case 'MemberExpression': {
      const object = part(node.object);
      const key = node.computed ? part(node.property) : () => String(node.property.name);
      return (scope) => memberOf(object(scope), key(scope));
    }
    case 'UnaryExpression': {
      const operand = part(node.argument);
      if (node.operator === '!') return (scope) => !isTrue(operand(scope));
      if (node.operator !== '-') throw unknownOperator(node.operator);
      return binary('-', () => 0, operand);
    }
    case 'BinaryExpression':
      return binary(node.operator, part(node.left), part(node.right));
    case 'ConditionalExpression': {
      const [test, yes, no] = [node.test, node.consequent, node.alternate].map(part);
      return (scope) => (isTrue(test(scope)) ? yes(scope) : no(scope));
    }
    case 'CallExpression':
      return call(node, part);
    default:
      throw new UserError('Write one expression, such as: queue.length > 4 && wait > 1ms');
  }
}

function memberOf(object: Value, key: Value): Value {
  // Nothing has no members, but `holder.socket == 1` should not fail while the lock is free.
  if (object === null) return null;
  if (isList(object)) {
    if (key === 'length') return object.items.length;
    if (typeof key === 'number') return object.items.at(key) ?? null;
  }
  const members = typeof object === 'object' && 'members' in object ? object.members() : {};
  const value = member(members, show(key));
  if (value !== undefined) return value;
  const known = isList(object)
    ? ['length', 'includes()', 'indexOf()', 'filter()']
    : Object.keys(members);
  const offer = known.length > 0 ? ` It has ${known.join(', ')}.` : '';
  throw new UserError(`A ${typeOf(object)} has no "${show(key)}".${offer}`);
}

function call(node: jsep.CallExpression, part: (child: jsep.Expression) => Evaluator): Evaluator {
  const callee = node.callee as jsep.CoreExpression;
  if (node.arguments.length === 1) {
    const argument = part(node.arguments[0]);
    if (callee.type === 'Identifier' && (callee.name === 'thread' || callee.name === 'lock')) {
      const what = callee.name;
      return (scope) => scope.find(what, argument(scope));
    }
    const method = callee.type === 'MemberExpression' && !callee.computed && callee.property.name;
    if (callee.type === 'MemberExpression' && method === 'filter')
      return filter(part(callee.object), argument);
    if (callee.type === 'MemberExpression' && (method === 'includes' || method === 'indexOf')) {
      const object = part(callee.object);
      return (scope) => {
        const [items, wanted] = [object(scope), argument(scope)];
        if (!isList(items))
          throw new UserError(`${method}() needs a list, not a ${typeOf(items)}.`);
        const index = items.items.findIndex((item) => equal(item, wanted));
        return method === 'includes' ? index >= 0 : index;
      };
    }
  }
  throw new UserError(
    'The functions are thread(name), lock(name), list.includes(x), list.indexOf(x) and list.filter(it > 1).',
  );
}

/** In `test`, `it` is each item in turn. */
function filter(object: Evaluator, test: Evaluator): Evaluator {
  return (scope) => {
    const all = object(scope);
    if (!isList(all)) throw new UserError(`filter() needs a list, not a ${typeOf(all)}.`);
    const around = (item: Value): Scope => ({
      find: scope.find,
      lookUp: (name) => (name === 'it' ? item : scope.lookUp(name)),
    });
    return list(all.items.filter((item) => isTrue(test(around(item)))));
  };
}

const NUMERIC = new Map<string, (x: number, y: number) => number | boolean>([
  ['<', (x, y) => x < y],
  ['<=', (x, y) => x <= y],
  ['>', (x, y) => x > y],
  ['>=', (x, y) => x >= y],
  ['+', (x, y) => x + y],
  ['-', (x, y) => x - y],
  ['*', (x, y) => x * y],
  ['/', (x, y) => x / y],
  ['%', (x, y) => x % y],
]);

function binary(operator: string, left: Evaluator, right: Evaluator): Evaluator {
  if (operator === '&&') return (scope) => isTrue(left(scope)) && isTrue(right(scope));
  if (operator === '||') return (scope) => isTrue(left(scope)) || isTrue(right(scope));
  if (/^[=!]==?$/.test(operator)) {
    return (scope) => equal(left(scope), right(scope)) === operator.startsWith('=');
  }
  const operate = NUMERIC.get(operator);
  if (!operate) throw unknownOperator(operator);
  const compares = /[<>]/.test(operator);
  return (scope) => {
    const operands = [left(scope), right(scope)];
    const [x, y] = operands.map(plain);
    if (x === null || y === null) return compares ? false : null;
    if (typeof x !== 'number' || typeof y !== 'number') {
      throw new UserError(
        `${operator} needs numbers, not a ${operands.map(typeOf).join(' and a ')}.`,
      );
    }
    const result = operate(x, y);
    const durations = operands.filter((operand) => typeOf(operand) === 'duration').length;
    const isRatio = operator === '/' && durations === 2;
    return typeof result === 'number' && durations > 0 && !isRatio ? duration(result) : result;
  };
}

function unknownOperator(operator: string): UserError {
  return new UserError(
    `There is no operator ${operator}. There are && || ! == != < <= > >= + - * / %.`,
  );
}
