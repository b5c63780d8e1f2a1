/** Who runs where, a holder that has lost its CPU, and where the latest section ran. */
import type { JSX } from 'preact';
import type { ThreadView } from '../../../core/protocol';
import { formatCount } from '../../../core/units';
import { isPreempted, toneOf } from '../cards';
import { pick } from '../fold';
import { Name } from '../name';
import { GUTTER, MARGIN, nameOf, type Cast, type Draft, type Layer, type Point } from '../scene';
import { addBand, addTitle, placesInBand, Sign } from '../signs';
import { textWidth } from '../text';

const HEIGHT = 88;
const CHIP = 46;
/** What a chip adds to a card's width, and the room between two chips. */
const RIM = 22;

function about({ lock, cast }: Draft): string[] {
  if (!lock.waitsOnly) return ['◆ marks where the last section ran'];
  return cast.overview.scheduling === 'none' ? ['who was last seen on each'] : [];
}

function Token(): JSX.Element {
  return <path class="token" d="M0-8 8 0 0 8-8 0z" />;
}

export function Runner({
  name,
  width,
  tone,
}: {
  name: string;
  width: number;
  tone: string;
}): JSX.Element {
  return (
    <g class={`runner ${tone}`}>
      <rect x={-width / 2} y={-10} width={width} height={20} rx={6} />
      <Name text={name} size={12} width={width - 3} />
    </g>
  );
}

function addChip(draft: Draft, cpu: number, at: Point, width: number): void {
  const pins = [-12, -4, 4, 12].map((y) => `M${-width / 2} ${y}h-4M${width / 2} ${y}h4`).join('');
  draft.figures.push({
    key: `cpu:${cpu}`,
    ...at,
    depth: 'ground',
    data: { testid: 'cpu', cpu },
    body: (
      <g class="chip">
        <path d={pins} />
        <rect x={-width / 2} y={-CHIP / 2} width={width} height={CHIP} rx={5} />
        <text class="aside" y={-13}>
          CPU {cpu}
        </text>
      </g>
    ),
  });
}

/** The threads that execute a section of the lock, and have been put off their CPU. */
function stranded({ lock, threads }: Draft): ThreadView | undefined {
  const inside = [lock.holder?.by, lock.combining?.combiner, ...lock.readers.map(({ by }) => by)];
  return inside
    .map((thread) => threads.get(thread ?? -1))
    .find((view) => view && isPreempted(view));
}

function addStranded(draft: Draft, view: ThreadView, at: Point): void {
  const width = draft.cast.cardWidth;
  const how = view.cpuState === 'preempted' ? 'preempted' : 'preempted or yielded';
  const lines = [how, 'while holding', ...(view.inferred ? ['(inferred)'] : [])];
  const [right, left] = [draft.width - at.x, at.x - draft.left].map(
    (room) => room - width / 2 - 26,
  );
  const wordings = [lines.join(' '), view.inferred ? 'off CPU (inferred)' : 'while holding', ''];
  const label = wordings.find((one) => textWidth(one, 12) <= Math.max(right, left)) ?? '';
  const fitsRight = textWidth(label, 12) <= right && right >= 0;
  const way = fitsRight || draft.side ? 1 : -1;
  const words = draft.side ? (
    lines.map((line, i) => (
      <text class="remark danger start" x={-(width + RIM) / 2} y={22 + i * 14}>
        {line}
      </text>
    ))
  ) : (
    <text class={`remark danger ${fitsRight ? 'start' : 'end'}`} x={way * (width / 2 + 24)}>
      {label}
    </text>
  );
  draft.figures.push({
    key: `runner:${view.thread}`,
    ...at,
    depth: 'card',
    data: { testid: 'preempted-holder', name: view.name },
    body: [
      <Runner name={nameOf(draft, view.thread)} width={width} tone="off" />,
      <Sign name="preempted" x={way * (width / 2 + 11)} />,
      words,
    ],
  });
}

/** The places for chips, and the one for a holder that has been put off the chip in a place. */
interface Board {
  places: Point[];
  offChip(place: Point): Point;
}

function pitchOf(cast: Cast): number {
  return cast.cardWidth + 2 * RIM;
}

function chipWidth({ cast, narrow }: Draft): number {
  return cast.cardWidth + (narrow ? 0 : RIM);
}

function columnsOf(cast: Cast): number {
  return cast.overview.cpus.length > 3 ? 2 : 1;
}

function bandBoard(draft: Draft): Board {
  const { kinds, scheduling } = draft.cast.overview;
  const strands = kinds.includes('preempt') || scheduling === 'inferred';
  const y = addBand(draft, 'cpus', strands ? HEIGHT : HEIGHT - 20) + 14 + CHIP / 2;
  const pitch = draft.narrow ? chipWidth(draft) + draft.cast.link : pitchOf(draft.cast);
  addTitle(draft, y, 'CPUs', ...about(draft));
  return {
    places: Array.from({ length: placesInBand(draft, pitch) }, (_, i) => ({
      x: GUTTER + chipWidth(draft) / 2 + i * pitch,
      y,
    })),
    offChip: ({ x }) => ({ x, y: y + CHIP / 2 + 15 }),
  };
}

function columnBoard(draft: Draft): Board {
  const { cast, frame } = draft;
  const [pitch, columns] = [pitchOf(cast), columnsOf(cast)];
  const [top, step, below] = [66, CHIP + 14, 70];
  const height = Math.min(Math.max(draft.height, top + 3 * step + below), draft.room);
  const fitting = Math.max(Math.floor((height - top - below) / step), columns > 1 ? 1 : 2);
  const rows = Math.min(fitting, Math.ceil(frame.cpus.length / columns));
  const left = draft.width + MARGIN + (pitch - RIM) / 2;
  draft.height = Math.max(draft.height, top + rows * step + below);
  const body = <path class="rule" d={`M0 ${MARGIN}V${draft.height - 6}`} />;
  draft.figures.push({ key: 'column', x: draft.width, y: 0, depth: 'ground', body });
  addTitle(draft, { x: draft.width + MARGIN, y: 34 }, 'CPUs', ...about(draft));
  return {
    places: Array.from({ length: rows * columns }, (_, i) => ({
      x: left + (i % columns) * pitch,
      y: top + CHIP / 2 + Math.floor(i / columns) * step,
    })),
    offChip: () => ({ x: left, y: top + rows * step + 8 }),
  };
}

export const cpus: Layer = {
  appears: (_, { cpus: all, virtual, machine }, { hide }) =>
    all.length > 0 && !virtual && (!machine || !!hide?.includes('machine')),
  folds: { title: 'CPUs', rank: 2 },
  side: (cast) => Math.max(columnsOf(cast) * pitchOf(cast) + MARGIN, 164),

  draw(draft) {
    const { frame, lock, cast } = draft;
    const { places, offChip } = draft.side ? columnBoard(draft) : bandBoard(draft);
    const width = chipWidth(draft);
    const victim = stranded(draft);
    const last = lock.lastSection?.cpu;
    const wanted = [
      victim?.cpu,
      last,
      ...draft.spotlight.map((one) => draft.threads.get(one)?.cpu),
    ].flatMap((cpu) => frame.cpus.find((view) => view.cpu === cpu) ?? []);
    const room = frame.cpus.length > places.length ? places.length - 1 : places.length;
    const shown = pick(frame.cpus, room, wanted);

    shown.forEach(({ cpu, running }, i) => {
      const { x, y } = places[i];
      addChip(draft, cpu, places[i], width);
      if (running !== null) {
        const name = nameOf(draft, running);
        const body = (
          <Runner
            name={name}
            width={Math.min(cast.cardWidth, width - 4)}
            tone={toneOf(draft, running)}
          />
        );
        draft.figures.push({ key: `runner:${running}`, x, y: y + 7, depth: 'card', body });
      }
      if (cpu === last) {
        const corner = { x: x + width / 2 - 3, y: y - CHIP / 2 + 1 };
        const data = { testid: 'section-token', cpu };
        draft.figures.push({
          key: 'token',
          ...corner,
          depth: 'tag',
          arc: 18,
          data,
          body: <Token />,
        });
      }
    });
    if (victim) {
      const from = Math.max(
        shown.findIndex(({ cpu }) => cpu === victim.cpu),
        0,
      );
      addStranded(draft, victim, offChip(places[from]));
    }
    if (shown.length < frame.cpus.length) {
      const body = <text class="aside">+{formatCount(frame.cpus.length - shown.length)} more</text>;
      draft.figures.push({ key: 'cpus:more', ...places[shown.length], body });
    }
  },
};
