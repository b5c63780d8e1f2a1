/** A thread's card, which keeps its identity wherever it goes, and the pile that stands for many. */
import type { JSX } from 'preact';
import type { ThreadView } from '../../core/protocol';
import { formatCount, plural } from '../../core/units';
import { pick } from './fold';
import { Name } from './name';
import { CARD_HEIGHT, nameOf, type Draft, type Figure, type Point } from './scene';
import type { SignName } from './glyphs';
import { Sign } from './signs';
import { SMALLEST } from './text';

const SOCKET_COLOURS = 8;
const TOP = -CARD_HEIGHT / 2;

export function socketTone(socket: number | null | undefined): string {
  return `socket-${(socket ?? 0) % SOCKET_COLOURS}`;
}

export function toneOf(draft: Draft, thread: number): string {
  return socketTone(draft.threads.get(thread)?.socket);
}

export function cardKey(thread: number): string {
  return `thread:${thread}`;
}

export function isPreempted({ cpuState }: ThreadView): boolean {
  return cpuState === 'preempted' || cpuState === 'preempted-or-yielded';
}

type Part = 'holding' | 'reading' | 'waiting' | 'sleeping' | 'working' | 'outside';

function stateOf(draft: Draft, view: ThreadView, part: Part): { word: string; sign?: SignName } {
  const { holder, waits } = draft.lock;
  const delegates = holder?.thread === view.thread && holder.by !== view.thread;
  if (view.cpuState === 'ended') return { word: 'ended' };
  if (delegates) return { word: 'delegated' };
  if (view.parked) return { word: 'parked', sign: 'asleep' };
  if (view.cpuState === 'preempted-or-yielded') return { word: 'off CPU', sign: 'preempted' };
  if (view.cpuState === 'preempted') return { word: 'preempted', sign: 'preempted' };
  if (view.cpuState === 'vcpu-preempted') return { word: 'no vCPU', sign: 'descheduled' };
  if (view.cpuState === 'sleeping') return { word: 'asleep', sign: 'asleep' };
  if (view.cpuState === 'yielded') return { word: 'yielded', sign: 'yielded' };
  if (part === 'outside') return { word: view.waitsFor ? 'waiting' : '' };
  if (part === 'sleeping') return { word: 'waiting' };
  if (part === 'working') return { word: '' };
  if (part !== 'waiting') return { word: part, sign: 'holding' };
  if ([draft.lock.combining?.combiner, draft.lock.server?.thread].includes(view.thread))
    return { word: 'working' };
  return waits === 'spinning' ? { word: 'spinning', sign: 'spinning' } : { word: 'waiting' };
}

function describe(view: ThreadView, word: string): string {
  return [
    `${view.name} (tid ${view.tid})`,
    view.cpuState === 'preempted-or-yielded' ? 'preempted or yielded' : word,
    view.inferred && 'inferred',
    view.socket !== null && `socket ${view.socket}`,
    view.cpu !== null && `CPU ${view.cpu}`,
    ...view.holds.map(({ name }) => `holds ${name}`),
    view.waitsFor && `waits for ${view.waitsFor.name}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

interface CardProps {
  width: number;
  name: string;
  note: string;
  tone: string;
  sign?: SignName;
  tip?: string;
}

export function Card({ width, name, note, tone, sign, tip }: CardProps): JSX.Element {
  const box = { x: -width / 2, y: TOP, width, height: CARD_HEIGHT, rx: 9 };
  return (
    <g class={`card ${tone}`}>
      {tip && <title>{tip}</title>}
      <rect class="halo" {...box} />
      <rect class="face" {...box} />
      <Name class="name" y={note ? -6 : 0} text={name} size={14} width={width - 8} />
      {note && <Name class="note" y={10} text={note} size={SMALLEST} weight={400} width={width} />}
      {sign && <Sign name={sign} x={width / 2 - 5} y={TOP} />}
    </g>
  );
}

export function seat(
  draft: Draft,
  thread: number,
  at: Point,
  part: Part,
  more: Pick<Figure, 'arc' | 'data'> = {},
): void {
  const view = draft.threads.get(thread);
  if (!view) return;
  const { overview, cardWidth } = draft.cast;
  const { word, sign: state } = stateOf(draft, view, part);
  const mark = draft.marks.get(thread);
  const stopped = state === 'preempted' || state === 'descheduled';
  const sign = stopped || state === 'holding' ? state : (mark?.sign ?? state);
  const acts = draft.frame.event?.thread === thread;
  const tone = [
    socketTone(view.socket),
    part,
    stopped && 'off',
    sign === 'parked' && 'sleeps',
    acts && 'acts',
  ];
  const bySocket = overview.sockets.length > 1 && view.socket !== null && word !== 'ended';
  draft.seats.set(thread, at);
  draft.figures.push({
    key: cardKey(thread),
    ...at,
    width: cardWidth,
    depth: 'card',
    data: { testid: `${part}-thread`, name: view.name },
    ...more,
    body: (
      <Card
        width={cardWidth}
        name={nameOf(draft, thread)}
        note={
          mark?.note ??
          (word === 'delegated'
            ? 'its section'
            : bySocket && !stopped
              ? `socket ${view.socket}`
              : word)
        }
        tone={tone.filter(Boolean).join(' ')}
        sign={sign}
        tip={describe(view, word)}
      />
    ),
  });
}

const STRIPES = 24;

/** Each stripe stands for the next few threads, and is split by their sockets. */
function stripesOf(draft: Draft, threads: readonly number[], width: number): JSX.Element[] {
  const count = Math.min(threads.length, STRIPES);
  const pitch = width / count;
  const edge = (i: number): number => Math.floor((i * threads.length) / count);
  return Array.from({ length: count }, (_, i) => {
    const tones = threads
      .slice(edge(i), edge(i + 1))
      .map((thread) => toneOf(draft, thread))
      .sort();
    return [...new Set(tones)].map((tone) => {
      const top = (8 * tones.indexOf(tone)) / tones.length;
      return <rect class={`stripe ${tone}`} x={i * pitch} y={top} width={pitch} height={8 - top} />;
    });
  }).flat();
}

/** Its stripes give the sockets of the threads inside, in order, so that groups still show. */
export function pile(draft: Draft, key: string, threads: readonly number[], at: Point): void {
  const width = draft.cast.cardWidth;

  const box = { x: -width / 2, y: TOP + 4, width: width - 4, height: CARD_HEIGHT - 4, rx: 8 };
  const striped =
    draft.cast.overview.sockets.length > 1 && threads.every((one) => draft.threads.has(one));
  for (const thread of threads) draft.wings.set(cardKey(thread), at);
  draft.figures.push({
    key,
    ...at,
    width,
    depth: 'card',
    data: { testid: 'fold', count: threads.length },
    body: (
      <g class="pile">
        <title>{plural(threads.length, 'more thread')}</title>
        <rect {...box} transform="translate(4 -4)" />
        <rect {...box} />
        <text class="name" x={-2} y={striped ? -4 : 2}>
          +{formatCount(threads.length)}
        </text>
        {striped && (
          <g transform={`translate(${7 - width / 2} 7)`}>{stripesOf(draft, threads, width - 18)}</g>
        )}
      </g>
    ),
  });
}

/** Seats as many of `threads` as there are places, and piles up the rest in the last one. */
export function seatAll(
  draft: Draft,
  threads: readonly number[],
  places: readonly Point[],
  part: Part,
): void {
  const room = threads.length > places.length ? places.length - 1 : places.length;
  const known = threads.filter((thread) => draft.threads.has(thread));
  const shown = pick(known, room, draft.spotlight);
  shown.forEach((thread, i) => seat(draft, thread, places[i], part));
  const rest = threads.filter((thread) => !shown.includes(thread));
  if (rest.length > 0) pile(draft, `pile:${part}`, rest, places[shown.length]);
}
