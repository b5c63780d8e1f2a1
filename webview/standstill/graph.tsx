/** Who waits for whom. A thread points at what it waits for, and that at whoever could free it. */
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { StandingThread } from '../../core/protocol';
import { formatCount } from '../../core/units';
import { Icon } from '../controls/button';
import { useSize } from '../hooks/use-size';
import { placeName } from '../places';
import { Arrow } from '../stage/signs';
import type { Row } from './rows';

const CARD_HEIGHT = 46;
const PITCH = 68;
const WIDEST_CARD = 270;
const GAP = { least: 76, most: 190 };
/** Room on the left for the arcs of joins. */
const MARGIN = 44;
/** Arrows to the right leave above a card's middle, and those to the left arrive below it. */
const LANE = 9;

const ICONS: Readonly<Record<string, string | undefined>> = {
  condvar: 'bell',
  semaphore: 'symbol-numeric',
  barrier: 'organization',
  latch: 'organization',
  channel: 'inbox',
  future: 'watch',
  futex: 'debug-pause',
};

interface GraphProps {
  rows: readonly Row[];
  chosen: Row;
  onChoose: (row: Row) => void;
}

export function WaitGraph({ rows, chosen, onChoose }: GraphProps): JSX.Element {
  const floor = useRef<HTMLDivElement>(null);
  const { width } = useSize(floor);
  const left = rows.some(({ threads }) => threads[0].freedBy.relation === 'ends') ? MARGIN : 0;
  const card = Math.max(0, Math.min(WIDEST_CARD, (width - left - GAP.least) / 2));
  const right = left + card + Math.min(GAP.most, width - left - 2 * card);
  const height = (rows.length - 1) * PITCH + CARD_HEIGHT;
  const box = (x: number, row: number): JSX.CSSProperties => ({
    left: x,
    top: row * PITCH,
    width: card,
    height: CARD_HEIGHT,
  });
  return (
    <div ref={floor} class="wait-graph" data-testid="wait-graph" style={{ height }}>
      {width > 0 && (
        <svg class="picture" aria-hidden="true" width={width} height={height}>
          {rows.map((_, row) => (
            <Edges rows={rows} row={row} left={left} from={left + card} to={right} />
          ))}
        </svg>
      )}
      {rows.map((one, row) => (
        <>
          <ThreadCard
            row={one}
            isChosen={one === chosen}
            onChoose={onChoose}
            style={box(left, row)}
          />
          {one.targetRow === row && <TargetCard waiter={one.threads[0]} style={box(right, row)} />}
        </>
      ))}
    </div>
  );
}

interface EdgesProps {
  rows: readonly Row[];
  row: number;
  /** The left and right edges of the threads' cards, and the left edge of their targets'. */
  left: number;
  from: number;
  to: number;
}

function Edges({ rows, row, left, from, to }: EdgesProps): JSX.Element {
  const { threads, targetRow } = rows[row];
  const [{ stuck, freedBy }] = threads;
  const middleOf = (index: number): number => index * PITCH + CARD_HEIGHT / 2;
  const rowOf = (thread: number): number =>
    rows.findIndex((other) => other.threads[0].thread === thread);
  const freers = freedBy.threads.map(rowOf).filter((index) => index >= 0);
  const tone = stuck === 'deadlock' || stuck === 'hang' ? 'danger' : '';
  const across = (x1: number, y1: number, x2: number, y2: number, look: string): JSX.Element => {
    const bend = (x1 + x2) / 2;
    return (
      <Arrow
        from={{ x: x1, y: y1 }}
        to={{ x: x2, y: y2 }}
        via={[
          { x: bend, y: y1 },
          { x: bend, y: y2 },
        ]}
        tone={look}
      />
    );
  };
  const y = middleOf(row);

  if (targetRow === undefined) {
    const arcs = freers.map((other) => {
      const [out, end] = [left - MARGIN, middleOf(other) + Math.sign(row - other || -1) * LANE];
      return (
        <Arrow
          from={{ x: left - 2, y }}
          to={{ x: left - 2, y: end }}
          via={[
            { x: out, y },
            { x: out, y: end },
          ]}
          tone={tone}
        />
      );
    });
    return <>{arcs}</>;
  }
  const isOwn = targetRow === row;
  return (
    <>
      {across(from + 2, y - LANE, to - 2, middleOf(targetRow) - (isOwn ? LANE : 0), tone)}
      {isOwn &&
        freers.map((other) =>
          across(
            to - 2,
            y + LANE,
            from + 2,
            middleOf(other) + LANE,
            freedBy.relation === 'signals' ? 'dashed' : `owner ${tone}`,
          ),
        )}
    </>
  );
}

interface ThreadCardProps {
  row: Row;
  isChosen: boolean;
  onChoose: (row: Row) => void;
  style: JSX.CSSProperties;
}

function ThreadCard({ row, isChosen, onChoose, style }: ThreadCardProps): JSX.Element {
  const [{ name, stuck, activity, location, freedBy, waitsOn, state }] = row.threads;
  const more = row.threads.length - 1;
  const verb =
    freedBy.relation === 'ends'
      ? waitsOn
        ? 'joins'
        : 'waits for a child'
      : state === 'blocked'
        ? ''
        : state;
  const place = location && [location.function, placeName(location)].filter(Boolean).join(' · ');
  return (
    <button
      type="button"
      class={`wait-node thread ${stuck ?? ''}`}
      data-testid="wait-thread"
      style={style}
      aria-pressed={isChosen}
      aria-label={`${name}${more > 0 ? ` and ${more} more` : ''} ${activity}`}
      onClick={() => onChoose(row)}
    >
      <span class="line">
        <b class="clip long-name">
          <bdi>{name}</bdi>
        </b>
        {more > 0 && <span class="count">+{formatCount(more)}</span>}
        {verb && <span class="muted">{verb}</span>}
      </span>
      <span class="clip muted">{place ?? 'no call stack'}</span>
    </button>
  );
}

function TargetCard({
  waiter,
  style,
}: {
  waiter: StandingThread;
  style: JSX.CSSProperties;
}): JSX.Element {
  const { waitsOn, call, freedBy, stuck } = waiter;
  const name = waitsOn?.name ?? call ?? '';
  const icon = waitsOn ? (ICONS[waitsOn.kind] ?? 'lock') : 'plug';
  const isCore = stuck === 'deadlock' || stuck === 'hang';
  const freer = freedBy.relation === 'holds' ? `held by ${freedBy.who}` : `freed by ${freedBy.who}`;
  return (
    <div
      class={`wait-node ${waitsOn ? 'target' : 'outside'} ${isCore ? stuck : ''}`}
      data-testid="wait-target"
      style={style}
      title={`${name}: freed by ${freedBy.text}`}
    >
      <span class="line">
        <Icon name={icon} />
        <b class="clip long-name">
          <bdi>{name}</bdi>
        </b>
      </span>
      <span class="clip muted">{freer}</span>
    </div>
  );
}

/** What the arrows mean. Labels on them would lie where they cross. */
export function GraphLegend({ rows }: { rows: readonly Row[] }): JSX.Element {
  const has = (relation: string): boolean =>
    rows.some(({ threads }) => threads[0].freedBy.relation === relation);
  const entries = [
    { tone: '', text: 'waits for', isShown: true },
    { tone: 'owner', text: 'held by', isShown: has('holds') || has('queues') },
    { tone: 'dashed', text: 'signalled before by', isShown: has('signals') },
  ];
  return (
    <p class="wait-legend muted" aria-hidden="true">
      {entries
        .filter(({ isShown }) => isShown)
        .map(({ tone, text }) => (
          <span>
            <svg class="picture" width={26} height={10}>
              <Arrow
                from={{ x: tone ? 26 : 0, y: 5 }}
                to={{ x: tone ? 0 : 26, y: 5 }}
                tone={tone}
              />
            </svg>
            {text}
          </span>
        ))}
    </p>
  );
}
