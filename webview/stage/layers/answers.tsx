/** ffwd's response lines: one cache line for each group of clients, with a bit for each of them. */
import type { ResponseLine } from '../../../core/protocol';
import { plural } from '../../../core/units';
import { pick } from '../fold';
import { addAside } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';

const SEATS = 15;
const LINES_SHOWN = 3;
const ROW = 26;
const LABEL = 62;
const WIDEST_CELL = 24;
const WORDS = { asked: 'has asked', done: 'run, not yet told', answered: 'answered' } as const;

function addResponseLine(draft: Draft, line: ResponseLine, y: number): void {
  const cell = Math.min((draft.width - MARGIN - GUTTER - LABEL) / SEATS, WIDEST_CELL);
  const isWritten = draft.frame.event?.ev === 'answer' && draft.lock.answers?.latest === line.group;
  draft.figures.push({
    key: `response:${line.group}`,
    x: GUTTER,
    y,
    data: { testid: isWritten ? 'response-written' : 'response-line' },
    body: (
      <g class={isWritten ? 'response written' : 'response'}>
        <text class="aside start">
          {line.socket === null ? `group ${line.group}` : `socket ${line.socket}`}
        </text>
        <rect class="line" x={LABEL - 2} y={-11} width={SEATS * cell + 4} height={22} rx={5} />
        {line.clients.map(({ thread, seat, state }) => (
          <rect
            class={`bit ${state}`}
            x={LABEL + seat * cell + 1.5}
            y={-7}
            width={cell - 3}
            height={14}
            rx={3}
          >
            <title>{`${nameOf(draft, thread)}: ${WORDS[state]}`}</title>
          </rect>
        ))}
      </g>
    ),
  });
}

export const answers: Layer = {
  appears: (lock) => lock.answers !== undefined,
  legend: Object.entries(WORDS).map(([state, label]) => ({
    sign: <rect class={`bit ${state}`} x={-6} y={-6} width={12} height={12} rx={3} />,
    label,
  })),

  draw(draft) {
    if (!draft.lock.answers) return;
    const { lines, latest, totals } = draft.lock.answers;
    const { members, overview, look } = draft.cast;
    const expected = Math.max(
      overview.sockets.length,
      Math.ceil(members.length / SEATS),
      lines.length,
      2,
    );
    const rows = Math.min(expected, LINES_SHOWN);
    const top = addBand(draft, 'answers', rows * ROW + 12) + 6;
    const sums = [plural(totals.answers, 'answer'), `in ${plural(totals.writes, 'write')}`];
    addTitle(draft, top + (rows * ROW) / 2, 'Response lines', ...(look.veiled ? [] : sums));
    if (lines.length === 0)
      addAside(draft, 'no-lines', { x: GUTTER, y: top + ROW / 2 }, 'no client has asked yet');
    const acting = lines.find(({ clients }) =>
      clients.some(({ thread }) => thread === draft.frame.event?.thread),
    );
    const shown = pick(
      lines.map(({ group }) => group),
      rows,
      [acting?.group ?? -1, latest ?? -1],
    );
    lines
      .filter(({ group }) => shown.includes(group))
      .forEach((line, i) => addResponseLine(draft, line, top + (i + 0.5) * ROW));
  },
};
