/** ffwd: a server tells all the clients of a group that it has served with one write. */
import type { AnswersView, ResponseLine } from '../../protocol/mechanisms';
import { listNames } from '../../trace/names';
import { Kind, NONE } from '../../trace/schema';
import { plural } from '../../units';
import type { Mechanism } from '../mechanism';
import { orNull, type Step } from '../step';

/** As in ffwd.c, whose slots count through the groups. */
const GROUP_SIZE = 15;

interface Client {
  group: number;
  seat: number;
  socket: number;
  state: ResponseLine['clients'][number]['state'];
}

interface AnswersState {
  clients: Map<number, Client>;
  /** The clients that have been served since the last answer. */
  done: number[];
  latest: number;
  totals: AnswersView['totals'];
}

function ask(own: AnswersState, step: Step): void {
  if ((own.clients.get(step.thread)?.state ?? 'answered') !== 'answered')
    step.fail('answers', `${step.who} asks again before it has its answer`);
  const [group, seat] = [Math.floor(step.a / GROUP_SIZE), step.a % GROUP_SIZE];
  own.clients.set(step.thread, { group, seat, socket: step.socket, state: 'asked' });
}

function answer(own: AnswersState, step: Step): void {
  const told = own.done.splice(0).flatMap((thread) => own.clients.get(thread) ?? []);
  const isRight = told.length === step.a && told.every(({ group }) => group === step.b);
  if (!isRight && step.trace.meta.coverage === 'all') {
    const message = `${step.who} answers ${plural(step.a, 'client')} of group ${step.b}, which are not those that it has served`;
    step.fail('answers', message);
  }
  for (const client of told) client.state = 'answered';
  own.latest = step.b;
  own.totals.writes++;
  own.totals.answers += step.a;
}

export const answers: Mechanism<AnswersState> = {
  revealedBy: [Kind.Answer],

  initial: () => ({
    clients: new Map(),
    done: [],
    latest: NONE,
    totals: { writes: 0, answers: 0 },
  }),

  apply(own, _lock, step) {
    if (step.kind === Kind.Post) ask(own, step);
    else if (step.kind === Kind.Answer) answer(own, step);
    const client = step.kind === Kind.Release && own.clients.get(step.thread);
    if (!client) return;
    client.state = 'done';
    own.done.push(step.thread);
  },

  narrate(own, _lock, step) {
    const { who, actor } = step;
    switch (step.kind) {
      case Kind.Post:
        return `${who} writes its job into its own request line, flips its bit, and watches its socket's response line.`;
      case Kind.Release:
        return `${actor} ends ${who}'s critical section, and keeps the answer until it has been through the whole group.`;
      case Kind.Answer: {
        const names = listNames(own.done.map((thread) => step.name(thread)));
        return own.done.length > 1
          ? `${who} writes the response line once, and so answers ${names} with one cache line.`
          : `${who} writes the response line, and so answers ${names || 'its client'}.`;
      }
      default:
        return undefined;
    }
  },

  show({ clients, latest, totals }, _lock, view) {
    const lines = new Map<number, ResponseLine>();
    const seated = [...clients].sort(([, x], [, y]) => x.group - y.group || x.seat - y.seat);
    for (const [thread, { group, seat, socket, state }] of seated) {
      if (!lines.has(group)) lines.set(group, { group, socket: orNull(socket), clients: [] });
      lines.get(group)?.clients.push({ thread, seat, state });
    }
    view.answers = { lines: [...lines.values()], latest: orNull(latest), totals: { ...totals } };
  },
};
