/** Who runs where, a holder that has lost its CPU, and where the latest section ran. */
import type { JSX } from 'preact';
import type { ThreadView } from '../../../core/protocol';
import { formatCount } from '../../../core/units';
import { isPreempted, toneOf } from '../cards';
import { pick } from '../fold';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer, type Point } from '../scene';
import { addBand, addTitle, placesInBand, Sign } from '../signs';
import { fitText, textWidth } from '../text';

const HEIGHT = 88;
const CHIP = 46;

function Token(): JSX.Element {
  return <path class="token" d="M0-8 8 0 0 8-8 0z" />;
}

function Runner({ name, width, tone }: { name: string; width: number; tone: string }): JSX.Element {
  return (
    <g class={`runner ${tone}`}>
      <rect x={-width / 2} y={-10} width={width} height={20} rx={6} />
      <text>{fitText(name, 12, width - 8)}</text>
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
  const label = `${how} while holding the lock${view.inferred ? ' (inferred)' : ''}`;
  const fitsRight = at.x + width / 2 + 24 + textWidth(label, 12) < draft.width - MARGIN;
  const side = fitsRight ? 1 : -1;
  draft.figures.push({
    key: `runner:${view.thread}`,
    ...at,
    depth: 'card',
    data: { testid: 'preempted-holder', name: view.name },
    body: [
      <Runner name={view.name} width={width} tone="off" />,
      <Sign name="preempted" x={side * (width / 2 + 11)} />,
      <text class={`remark danger ${fitsRight ? 'start' : 'end'}`} x={side * (width / 2 + 24)}>
        {label}
      </text>,
    ],
  });
}

export const cpus: Layer = {
  appears: (_, overview) => overview.cpus.length > 0,
  legend: [{ sign: <Token />, label: 'the latest critical section ran here' }],

  draw(draft) {
    const { frame, lock, cast } = draft;
    const y = addBand(draft, 'cpus', HEIGHT) + 14 + CHIP / 2;
    addTitle(draft, y, 'CPUs', 'the guarded data has', 'to follow the ◆');
    const width = cast.cardWidth + 22;
    const pitch = width + 22;
    const places = placesInBand(draft, pitch);
    const victim = stranded(draft);
    const last = lock.lastSection?.cpu ?? null;
    const wanted = [
      victim?.cpu,
      last,
      ...draft.spotlight.map((one) => draft.threads.get(one)?.cpu),
    ];
    const room = frame.cpus.length > places ? places - 1 : places;
    const shown = pick(
      frame.cpus,
      room,
      wanted.flatMap((cpu) => frame.cpus.find((view) => view.cpu === cpu) ?? []),
    );
    const column = (i: number): number => GUTTER + width / 2 + i * pitch;

    shown.forEach(({ cpu, running }, i) => {
      const x = column(i);
      addChip(draft, cpu, { x, y }, width);
      if (running !== null) {
        const name = nameOf(draft, running);
        const body = <Runner name={name} width={cast.cardWidth} tone={toneOf(draft, running)} />;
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
      addStranded(draft, victim, { x: column(from), y: y + CHIP / 2 + 15 });
    }
    if (shown.length < frame.cpus.length) {
      const body = <text class="aside">+{formatCount(frame.cpus.length - shown.length)} more</text>;
      draft.figures.push({ key: 'cpus:more', x: column(shown.length), y, body });
    }
  },
};
