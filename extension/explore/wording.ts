/** The sentences for a fault and its schedule. The keys are those of native-tracer/explorer. */
import { basename } from 'node:path';
import type { FaultPlace } from '../../core/trace/lock-file';

/** A place with the explorer's key for what happens there. */
export type Place = FaultPlace;

const DOES: Readonly<Record<string, string | undefined>> = {
  enters: 'takes the lock',
  'enters-to-read': 'takes the lock to read',
  holds: 'took the lock',
  'holds-to-read': 'took the lock to read',
  'no-release': 'stores without release',
  'no-acquire': 'loads without acquire',
  'last-wrote': 'made the last write',
  'last-released': 'made the last release',
  returned: 'was here, and has returned since',
  ended: 'was here, and has ended since',
  freed: 'freed the memory',
};

export function inWords(place: Place): FaultPlace {
  return { ...place, does: DOES[place.does] ?? place.does };
}

function at(place: Place | undefined): string {
  return place?.line ? ` at ${basename(place.file)}:${place.line}` : '';
}

function race([one, other, ...causes]: Place[]): string {
  const lacks = causes.map((cause) =>
    cause.does === 'no-release'
      ? `${cause.thread}'s store${at(cause)} is no release`
      : `${cause.thread}'s load${at(cause)} is no acquire`,
  );
  const why = lacks.length > 0 ? `, because ${lacks.join(' and ')}` : '';
  const what = one.does === 'reads' ? 'what' : 'where';
  return `Data race: ${one.thread} ${one.does}${at(one)} ${what} ${other.thread} ${other.does}${at(other)}, and nothing orders the two${why}.`;
}

function deadNode([user, owner]: (Place | undefined)[], detail: string): string {
  const uses = `Use of a dead node: ${user?.thread} ${user?.does}${at(user)}`;
  if (!owner) return `${uses} a variable of a call that has returned.`;
  if (owner.does === 'freed') return `${uses} memory that ${owner.thread} freed${at(owner)}.`;
  if (owner.does === 'returned')
    return `${uses} a variable on ${owner.thread}'s stack, but ${owner.thread} has returned from that call.`;
  const memory = detail === 'stack' ? 'stack' : 'thread-local storage';
  return `${uses} a variable in ${owner.thread}'s ${memory}, but ${owner.thread} has ended.`;
}

function stuck([waiter, other]: (Place | undefined)[], detail: string): string {
  const verb = waiter?.does === 'sleeps' ? 'sleeps' : 'spins';
  const waits = `${waiter?.thread} ${verb}${at(waiter)}`;
  if (waiter?.does === 'loops')
    return `${waits} in a loop that reads no memory; the compiler may move a plain load out of a loop.`;
  if (detail === 'changed' && other)
    return `${waits}, and ${other.thread} changed the word that it sleeps on${at(other)} without waking it.`;
  const nobody = verb === 'sleeps' ? 'no thread will wake it' : 'no thread will let it go on';
  if (other?.does === 'last-released')
    return `${waits} although ${other.thread} has released the lock${at(other)}, and ${nobody}.`;
  if (detail === 'free') return `${waits} although nobody holds the lock, and ${nobody}.`;
  const write = other
    ? `; ${other.thread} made the last write to what it waits on${at(other)}`
    : '';
  return `${waits}, and ${nobody}${write}.`;
}

function deadlock(places: Place[]): string {
  const [first] = places;
  if (places.length === 1) return `${first.thread} waits${at(first)}, and nothing can end that.`;
  const waits = places.map(
    (place, index) =>
      `${place.thread} waits${at(place)} for a lock that ${places[(index + 1) % places.length].thread} holds`,
  );
  return `${waits.slice(0, -1).join(', ')}, and ${waits.at(-1)}.`;
}

/** The first line of what the program said, as the end of a sentence. */
function said(detail: string): string {
  return detail
    .split('\n')[0]
    .replace(/^(lockscope|Wrong result): /, '')
    .replace(/\.$/, '');
}

export function sentenceOf(kind: string, places: Place[], detail: string): string {
  const [one, other] = places;
  switch (kind) {
    case 'two-holders':
      return `Two holders: ${one.thread} ${inWords(one).does}${at(one)} while ${other.thread}, which took it${other.does === 'holds' ? '' : ' to read'}${at(other)}, still holds it.`;
    case 'data-race':
      return race(places);
    case 'dead-node':
      return deadNode(places, detail);
    case 'deadlock':
      return `Deadlock: ${deadlock(places)}`;
    case 'lost-wake-up':
      return `Lost wake-up: ${stuck(places, detail)}`;
    case 'spins-for-ever':
      return `Spinning for ever: ${stuck(places, detail)}`;
    case 'crash':
      return `Crash: ${one.thread} ends with a ${detail.toLowerCase()}${at(one)}.`;
    case 'wrong-result':
      return `Wrong result: ${said(detail) || 'the sample ends with a failure'}.`;
    default:
      return `Broken invariant${at(one)}: ${said(detail) || `${one.thread} aborts`}.`;
  }
}

/** One departure of a schedule, at which the thread `next` runs. */
export function departureInWords(place: Place, next: string): string {
  const { thread } = place;
  switch (place.does) {
    case 'preempts':
      return `${thread} is preempted${at(place)}, and ${next} runs.`;
    case 'overtakes':
      return `When ${thread} stops${at(place)}, ${next} is the one that runs.`;
    case 'tires':
      return `${thread} is delayed${at(place)}, while ${next} spins on for long.`;
    case 'times-out':
      return `${thread} is delayed${at(place)}, until ${next}'s sleep is over.`;
    case 'wakes':
      return `While ${thread} is${at(place) || ' busy'}, ${next} wakes for no reason, as a futex allows.`;
    case 'holds-store':
      return `${thread}'s store${at(place)} is seen late, after later steps of ${thread}'s, as its memory order allows.`;
    case 'fails-weakly':
      return `${thread}'s weak compare-and-swap${at(place)} fails for no reason, as it may.`;
    case 'tries':
      return `${thread} calls trylock first${at(place)}.`;
    default:
      return `${thread} takes the lock to read first${at(place)}.`;
  }
}
