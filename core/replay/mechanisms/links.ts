/** The MCS queues of a hierarchical lock: of threads on each socket, and of sockets above those. */
import { Kind, NONE } from '../../trace/schema';
import type { Mechanism } from '../mechanism';
import { choice, type Step } from '../step';

/** An event may be late, so the order comes from whom each member says that it linked behind. */
interface Chain {
  after: Map<number, number>;
  /** Who left last. */
  left: number;
}

interface LinksState {
  local: Map<number, Chain>;
  global: Chain;
  socketOf: Map<number, number>;
}

function newChain(): Chain {
  return { after: new Map(), left: NONE };
}

/** Returns whom the member has gone ahead of, or `NONE`. */
function leave(chain: Chain, member: number): number {
  const ahead = chain.after.get(member) ?? NONE;
  const overtaken = ahead === chain.left ? NONE : ahead;
  chain.after.delete(member);
  chain.left = member;
  return overtaken;
}

function inOrder({ after, left }: Chain): number[] {
  const behind = new Map([...after].reverse().map(([member, ahead]) => [ahead, member]));
  const order = new Set<number>();
  let next = behind.get(NONE) ?? behind.get(left);
  for (; next !== undefined && !order.has(next); next = behind.get(next)) order.add(next);
  return [...new Set([...order, ...after.keys()])];
}

function leaveSocket(own: LinksState, step: Step): void {
  const socket = own.socketOf.get(step.thread) ?? NONE;
  const chain = own.local.get(socket);
  own.socketOf.delete(step.thread);
  const overtaken = chain ? leave(chain, step.thread) : NONE;
  if (overtaken === NONE || step.trace.meta.coverage !== 'all') return;
  const message = `${step.who} acquires the lock, but it linked behind ${step.name(overtaken)} in socket ${socket}'s queue`;
  step.fail('queue-order', message, overtaken);
}

export const links: Mechanism<LinksState> = {
  revealedBy: [Kind.LocalLink],

  initial: () => ({ local: new Map(), global: newChain(), socketOf: new Map() }),

  apply(own, _lock, step) {
    switch (step.kind) {
      case Kind.LocalLink:
        if (!own.local.has(step.a)) own.local.set(step.a, newChain());
        own.local.get(step.a)?.after.set(step.thread, step.b);
        own.socketOf.set(step.thread, step.a);
        break;
      case Kind.GlobalLink:
        own.global.after.set(step.a, step.b);
        break;
      case Kind.GlobalAcquire: {
        const overtaken = leave(own.global, step.a);
        if (overtaken === NONE || step.trace.meta.coverage !== 'all') break;
        const message = `socket ${step.a} takes the global lock, but it linked behind socket ${overtaken}`;
        step.fail('queue-order', message);
        break;
      }
      case Kind.Acquire:
      case Kind.Abandon:
        leaveSocket(own, step);
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    const { who, a: socket, b: ahead } = step;
    switch (step.kind) {
      case Kind.LocalLink:
        return ahead === NONE
          ? `${who} swaps itself into the tail of socket ${socket}'s queue, and finds it empty.`
          : `${who} joins socket ${socket}'s queue behind ${step.name(ahead)}, and will watch only its own node.`;
      case Kind.GlobalLink:
        return ahead === NONE
          ? `${who} puts socket ${socket}'s node into the global queue, and finds no socket ahead of it.`
          : `${who} puts socket ${socket}'s node into the global queue, behind socket ${ahead}.`;
      case Kind.Wake:
        return choice('wake', step.a) === 'early' && own.socketOf.has(step.thread)
          ? `${step.actor} wakes its neighbour ${who} ahead of its turn, so that it is spinning when the lock comes.`
          : undefined;
      default:
        return undefined;
    }
  },

  show({ local, global }, _lock, view) {
    view.links = { waiting: inOrder(global) };
    for (const cohort of view.hierarchy?.cohorts ?? [])
      cohort.queue = inOrder(local.get(cohort.socket) ?? newChain());
  },
};
