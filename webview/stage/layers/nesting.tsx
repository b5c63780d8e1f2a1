/** The locks that a delegated section has taken, one inside the other, and a release that waits. */
import { addAside } from '../remarks';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer } from '../scene';
import { addBand, addTitle } from '../signs';
import { fitText, textWidth } from '../text';

const HEIGHT = 62;
const DEEPEST = 3;

interface Shell {
  /** The lock's name, between the words before and after it. */
  label: [string, string, string];
  tone: 'taken' | 'closed' | 'awaited';
}

function shellsOf({ lock, threads }: Draft, thread: number): Shell[] {
  const view = threads.get(thread);
  const delayed = lock.holder?.thread === thread && lock.delegation?.releaseWaitsFor;
  const held = (view?.holds ?? []).map(({ lock: id, name }): Shell =>
    delayed && id === lock.lock
      ? { label: ['', name, ': still held'], tone: 'closed' }
      : { label: ['', name, ''], tone: 'taken' },
  );
  const awaited: Shell[] = view?.waitsFor
    ? [{ label: ['wants ', view.waitsFor.name, ''], tone: 'awaited' }]
    : [];
  return held.length === 0 ? [] : [...held, ...awaited].slice(-DEEPEST);
}

function subjectOf({ lock, frame }: Draft): number {
  return lock.holder?.thread ?? frame.event?.thread ?? -1;
}

/** The longest names give up their middles until all fit. */
function labelsOf(shells: readonly Shell[], room: number): string[] {
  for (let most = room; ; most *= 0.85) {
    const labels = shells.map(
      ({ label: [before, name, after] }) => before + fitText(name, 12, most) + after,
    );
    if (most < 20 || labels.reduce((sum, label) => sum + textWidth(label, 12) + 22, 0) <= room)
      return labels;
  }
}

export const nesting: Layer = {
  speaks: (draft) =>
    shellsOf(draft, subjectOf(draft)).length > 1 || !!draft.lock.delegation?.releaseWaitsFor,
  folds: { title: 'Nesting', rank: 8 },
  appears: (lock, { lockCount }) => lock.delegation !== undefined && lockCount > 1,

  draw(draft) {
    const { lock, frame } = draft;
    const y = addBand(draft, 'nesting', HEIGHT) + 24;
    addTitle(draft, y + 7, 'Nesting', "one section's locks");
    const thread = subjectOf(draft);
    const shells = shellsOf(draft, thread);
    if (shells.length === 0) return;

    const labels = labelsOf(shells, draft.width - MARGIN - GUTTER);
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
    const by = runner && runner.thread !== thread ? `, run by ${nameOf(draft, runner.thread)}` : '';
    const inner = lock.delegation?.releaseWaitsFor;
    const at = { x: GUTTER, y: y + 27 };
    if (!inner)
      return addAside(draft, 'nested-section', at, `${name}'s section${by}`, by && 'role');
    const isDue = !draft.threads.get(thread)?.holds.some((held) => held.lock === inner.lock);
    const text = isDue
      ? `${inner.name} is released, so this release is due`
      : `${name} has called unlock, but the release waits for that of ${inner.name}`;
    addAside(draft, 'delayed-release', at, text, 'danger');
  },
};
