/** BRAVO: readers announce themselves in a table while the bias is on, and a writer revokes it. */
import type { BiasView } from '../../protocol/mechanisms';
import { Flag, Kind, NONE } from '../../trace/schema';
import { formatDuration } from '../../units';
import { clearlyBefore, type Mechanism } from '../mechanism';
import { orNull, type Step } from '../step';

interface BiasState extends Pick<BiasView, 'state' | 'inhibited' | 'totals'> {
  slots: Map<number, number>;
  revoker: number;
  awaited: number;
}

function enter(own: BiasState, step: Step): void {
  if (step.flags & Flag.Read) own.totals[own.slots.has(step.thread) ? 'fast' : 'slow']++;
  else if (own.state !== 'off')
    step.fail('bias', `${step.who} starts to write without having revoked the bias`);
}

function turnOn(own: BiasState, step: Step): void {
  if (own.state === 'off' && own.inhibited && clearlyBefore(step, own.inhibited))
    step.fail('bias', `${step.who} turns the bias on while it is still inhibited`);
  Object.assign(own, { state: 'on', revoker: NONE, awaited: NONE, inhibited: null });
}

export const bias: Mechanism<BiasState> = {
  revealedBy: [Kind.Bias],

  initial: () => ({
    state: 'off',
    slots: new Map(),
    revoker: NONE,
    awaited: NONE,
    inhibited: null,
    totals: { fast: 0, slow: 0, revocations: 0 },
  }),

  apply(own, _lock, step) {
    switch (step.kind) {
      case Kind.Announce:
        if (own.state === 'off' && step.trace.meta.coverage === 'all')
          step.fail('bias', `${step.who} reads through the table, although the bias is off`);
        own.slots.set(step.thread, step.a);
        break;
      case Kind.Acquire:
        enter(own, step);
        break;
      case Kind.Release:
        own.slots.delete(step.thread);
        break;
      case Kind.Bias:
        turnOn(own, step);
        break;
      case Kind.Revoke:
        Object.assign(own, { state: 'revoking', revoker: step.thread });
        break;
      case Kind.AwaitSlot:
        own.awaited = step.a;
        break;
      case Kind.Revoked:
        Object.assign(own, { state: 'off', revoker: NONE, awaited: NONE });
        own.inhibited = { since: step.time, until: step.time + step.b };
        own.totals.revocations++;
        break;
      default:
    }
  },

  narrate(own, _lock, step) {
    const { who } = step;
    switch (step.kind) {
      case Kind.Announce:
        return `${who} finds the bias on, and announces itself in slot ${step.a} of the table.`;
      case Kind.Acquire:
        if (!(step.flags & Flag.Read)) return undefined;
        if (own.slots.has(step.thread))
          return `${who} reads, and has not written to the lock at all.`;
        return own.state === 'off'
          ? `${who} starts to read. The bias is off, so it adds itself to the count that all readers share.`
          : undefined;
      case Kind.Release:
        return own.slots.has(step.thread)
          ? `${who} stops reading, and clears slot ${own.slots.get(step.thread)}.`
          : undefined;
      case Kind.Bias:
        return own.revoker === step.thread
          ? `${who} only tries, and has found a reader in the table, so it leaves the bias on.`
          : `${who} turns the bias on, so that further readers can use the table.`;
      case Kind.Revoke:
        return `${who} wants to write, so it revokes the bias, and has to scan the whole table for readers.`;
      case Kind.AwaitSlot:
        return `${who} finds a reader in slot ${step.a}, and waits for it to leave.`;
      case Kind.Revoked:
        return `${who} has found the table clear after ${formatDuration(step.a)}; the bias must now stay off for ${formatDuration(step.b)}.`;
      default:
        return undefined;
    }
  },

  show({ state, slots, revoker, awaited, inhibited, totals }, _lock, view) {
    view.bias = {
      state,
      readers: Array.from(slots, ([thread, slot]) => ({ slot, thread })).sort(
        (x, y) => x.slot - y.slot,
      ),
      revoker: orNull(revoker),
      awaited: orNull(awaited),
      inhibited: inhibited && { ...inhibited },
      totals: { ...totals },
    };
  },

  threads: ({ slots, revoker }) => [...slots.keys(), ...(revoker === NONE ? [] : [revoker])],
};
