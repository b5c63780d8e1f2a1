/** The locks that a delegated section has taken, one inside the other, and a release that waits. */
import { addAside } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';
import { fitText, textWidth } from '../text';

const HEIGHT = 62;
const DEEPEST = 3;

interface Shell {
  label: string;
  tone: 'taken' | 'closed' | 'awaited';
}

function shellsOf({ lock, threads }: Draft, thread: number): Shell[] {
  const view = threads.get(thread);
  const delayed = lock.holder?.thread === thread && lock.delegation?.releaseWaitsFor;
  const held = (view?.holds ?? []).map(({ lock: id, name }): Shell =>
    delayed && id === lock.lock
      ? { label: `${name}: unlocked`, tone: 'closed' }
      : { label: name, tone: 'taken' },
  );
  const awaited: Shell[] = view?.waitsFor
    ? [{ label: `wants ${view.waitsFor.name}`, tone: 'awaited' }]
    : [];
  return held.length === 0 ? [] : [...held, ...awaited].slice(-DEEPEST);
}

export const nesting: Layer = {
  appears: (lock, { lockCount }) => lock.delegation !== undefined && lockCount > 1,

  draw(draft) {
    const { lock, frame } = draft;
    const y = addBand(draft, 'nesting', HEIGHT) + 24;
    addTitle(draft, y + 7, 'Nesting', "one section's locks");
    const thread = lock.holder?.thread ?? frame.event?.thread ?? -1;
    const shells = shellsOf(draft, thread);
    if (shells.length === 0) return addAside(draft, 'no-nesting', { x: GUTTER, y: y + 7 }, 'none');

    const most = (draft.width - MARGIN - GUTTER) / shells.length - 26;
    const labels = shells.map(({ label }) => fitText(label, 12, most));
    const widths = labels.map((label) => textWidth(label, 12) + 18);
    let x = GUTTER;
    let width = widths.reduce((sum, one) => sum + one + 4, -4);
    shells.forEach(({ tone }, i) => {
      const height = 34 - i * 8;
      draft.figures.push({
        key: `shell:${i}`,
        x,
        y,
        width,
        depth: 'ground',
        data: { testid: 'shell', depth: i + 1 },
        body: (pose) => (
          <g class={`booth ${tone}`}>
            <rect y={-height / 2} width={pose.width} height={height} rx={8} />
            <text class="start owner" x={9}>
              {labels[i]}
            </text>
          </g>
        ),
      });
      x += widths[i];
      width -= widths[i] + 4;
    });

    const name = nameOf(draft, thread);
    const runner = frame.threads.find(
      ({ runsOn }) => runsOn.owner === thread && runsOn.stack === 'main',
    );
    const by = runner && runner.thread !== thread ? `, run by ${runner.name}` : '';
    const inner = lock.delegation?.releaseWaitsFor;
    const at = { x: GUTTER, y: y + 27 };
    if (!inner)
      return addAside(draft, 'nested-section', at, `${name}'s section${by}`, by && 'role');
    const text = `${name} unlocked out of order: the release waits for that of ${inner.name}`;
    addAside(draft, 'delayed-release', at, text, 'danger');
  },
};
