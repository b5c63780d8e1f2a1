/** Where priorities decide: a lane for each thread, the highest on top, that shows when it had the CPU. */
import type { JSX } from 'preact';
import type { ScheduleView } from '../../../core/protocol';
import { Name } from '../name';
import { MARGIN, nameOf, type Layer } from '../scene';
import { addBand } from '../signs';

const LANE = 30;
const BAR = 14;

type Span = ScheduleView['lanes'][number]['spans'][number];

function Bar({
  state,
  holds,
  x,
  width,
}: Pick<Span, 'state' | 'holds'> & { x: number; width: number }): JSX.Element {
  const height = state === 'running' ? BAR + 4 : BAR - 4;
  return (
    <rect
      class={`span ${state} ${holds ? 'holds' : ''}`}
      x={x}
      y={-height / 2}
      width={width}
      height={height}
      rx={2}
    />
  );
}

export const schedule: Layer = {
  appears: (_, { kinds }) => kinds.includes('priority'),
  marks: (_, frame) =>
    frame.schedule?.lanes.flatMap(({ thread, base, priority }) =>
      priority > base ? { thread, note: `priority ${priority}` } : [],
    ) ?? [],
  legend: [
    { sign: <Bar state="running" holds={false} x={-8} width={16} />, label: 'runs' },
    { sign: <Bar state="running" holds x={-8} width={16} />, label: 'runs with the lock' },
    { sign: <Bar state="ready" holds={false} x={-8} width={16} />, label: 'wants the CPU' },
    { sign: <Bar state="blocked" holds={false} x={-8} width={16} />, label: 'wants the lock' },
  ],

  draw(draft) {
    const view = draft.frame.schedule;
    if (!view) return;
    const top = addBand(draft, 'schedule', view.lanes.length * LANE + 12, false) + 6;
    const names = draft.narrow ? draft.cast.cardWidth + 10 : 142;
    const length = draft.width - MARGIN - draft.left - names;
    const xOf = (time: number): number =>
      names + (length * (time - view.from)) / Math.max(view.to - view.from, 1);
    view.lanes.forEach(({ thread, base, priority, spans }, i) => {
      const rank = `priority ${priority}`;
      draft.figures.push({
        key: `lane:${thread}`,
        x: draft.left,
        y: top + (i + 0.5) * LANE,
        // It glides, so that the bars grow.
        width: xOf(draft.frame.time),
        data: { testid: 'priority-lane', name: nameOf(draft, thread), priority },
        body: ({ width: now }) => [
          <Name
            class="title"
            y={draft.narrow ? -7 : 0}
            text={nameOf(draft, thread)}
            size={12}
            width={draft.narrow ? names - 6 : 70}
          />,
          <text
            class={`aside ${priority > base ? 'role' : ''} ${draft.narrow ? 'start' : 'end'}`}
            x={draft.narrow ? 0 : names - 8}
            y={draft.narrow ? 7 : 0}
          >
            {rank}
          </text>,
          <path class="rule" d={`M${names} 0h${length}`} />,
          spans.map(
            (span) =>
              xOf(span.from) <= now && (
                <Bar
                  {...span}
                  x={xOf(span.from)}
                  width={Math.max(Math.min(xOf(span.to), now) - xOf(span.from), 2)}
                />
              ),
          ),
          <path class="now" d={`M${now + 2} ${-LANE / 2}v${LANE}`} />,
        ],
      });
    });
  },
};
