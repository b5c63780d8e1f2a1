/** pCPU ▸ vCPU ▸ thread. A descheduled vCPU slides off its pCPU, and takes its locks with it. */
import type { JSX } from 'preact';
import { CASE_LABELS, type HarmView, type VcpuState, type VcpuView } from '../../../core/protocol';
import { formatCount, formatDuration, plural } from '../../../core/units';
import { toneOf } from '../cards';
import { pick } from '../fold';
import { Name } from '../name';
import { GUTTER, MARGIN, nameOf, type Draft, type Layer, type Point } from '../scene';
import { addBand, addTitle, Sign, Tag } from '../signs';
import { fitText, SMALLEST } from '../text';
import { Runner } from './cpus';

const ROW = 84;
const BOX = 46;
/** The room for a pCPU's name, beside the vCPU that it runs. */
const PLATE = 54;
const MOST_ROWS = 4;
const LEAST_HEIGHT = 150;
const NOWHERE = -1;

const STATE_WORDS: Readonly<Record<VcpuState, string>> = {
  running: '',
  exited: 'in a VM exit',
  preempted: 'preempted',
  yielded: 'yielded',
  woken: 'wants a CPU',
  halted: 'halted',
  unknown: '',
};

function runs({ state }: VcpuView): boolean {
  return state === 'running' || state === 'exited';
}

function boxWidth({ cast, narrow }: Draft): number {
  return cast.cardWidth + (narrow ? 14 : 22);
}

function accountOf({ onExtraSlice, owedNs, paidNs }: VcpuView): JSX.Element | null {
  if (onExtraSlice) return <Tag text="extra slice" tone="extra" />;
  if (paidNs > 0) return <Tag text={`pays ${formatDuration(paidNs)}`} tone="extra" />;
  return owedNs > 0 ? <Tag text={`owes ${formatDuration(owedNs)}`} tone="plain" /> : null;
}

function addVcpu(draft: Draft, view: VcpuView, at: Point): void {
  const { vcpu, guest, state, thread, onExtraSlice } = view;
  const { cardWidth, overview } = draft.cast;
  const width = boxWidth(draft);
  const holds = draft.threads.get(thread ?? NOWHERE)?.holds.at(-1);
  const { harm } = draft.frame.virtual ?? {};
  const harms = harm?.vcpu === vcpu && !harm.over;
  const stranded = holds !== undefined && state === 'preempted';
  const isRegion = holds?.kind === 'rcu' || holds?.kind === 'interrupt';
  const tone = ['vcpu', !runs(view) && 'away', guest > 0 && 'other', harms && 'harms'];
  const guestName = overview.virtual?.guests[guest].name ?? '';
  draft.figures.push({
    key: `vcpu:${vcpu}`,
    ...at,
    depth: 'card',
    data: { testid: 'vcpu', vcpu, state, holds: holds?.name ?? '', extra: Number(onExtraSlice) },
    body: (
      <g class={tone.filter(Boolean).join(' ')}>
        <title>{`vCPU ${vcpu} of ${guestName}${holds ? ` · holds ${holds.name}` : ''}`}</title>
        <rect class="shell" x={-width / 2} y={-BOX / 2} width={width} height={BOX} rx={8} />
        <text class="aside" y={-13}>
          vCPU {vcpu}
        </text>
        <g transform="translate(0 7)">
          {thread === null || guest > 0 ? (
            <text class="aside">{guest > 0 ? fitText(guestName, 11, width - 4, 400) : ''}</text>
          ) : (
            <Runner name={nameOf(draft, thread)} width={cardWidth} tone={toneOf(draft, thread)} />
          )}
          {holds && <Sign name="holding" x={cardWidth / 2} />}
        </g>
        <text class={harms ? 'aside vcpu-harm' : 'aside'} y={BOX / 2 + (runs(view) ? 14 : 9)}>
          {stranded ? (isRegion ? 'still inside' : 'lock in hand') : STATE_WORDS[state]}
        </text>
        <g transform={`translate(0 ${-BOX / 2 - 7})`}>
          {!draft.cast.look.veiled && accountOf(view)}
        </g>
      </g>
    ),
  });
}

function addPcpu(draft: Draft, pcpu: number, y: number): void {
  const width = PLATE + boxWidth(draft) + 6;
  const height = BOX + 12;
  const pins = [-18, -6, 6, 18].map((at) => `M0 ${at}h-4M${width} ${at}h4`).join('');
  draft.figures.push({
    key: `pcpu:${pcpu}`,
    x: GUTTER,
    y,
    depth: 'ground',
    data: { testid: 'pcpu', pcpu },
    body: (
      <g class="chip">
        <path d={pins} />
        <rect y={-height / 2} width={width} height={height} rx={5} />
        <text class="aside" x={PLATE / 2}>
          pCPU {pcpu === NOWHERE ? '?' : pcpu}
        </text>
      </g>
    ),
  });
}

/** `wanted` stay in sight where not all fit. */
function addRow(draft: Draft, pcpu: number, y: number, wanted: readonly VcpuView[]): void {
  const all = (draft.frame.virtual?.vcpus ?? []).filter((view) => (view.pcpu ?? NOWHERE) === pcpu);
  const width = boxWidth(draft);
  const pitch = width + 8;
  const onChip = { x: GUTTER + PLATE + width / 2, y };
  const first = onChip.x + pitch + (draft.narrow ? 6 : 18);
  const places = Math.max(Math.floor((draft.width - MARGIN - first + width / 2 + 8) / pitch), 1);
  addPcpu(draft, pcpu, y);

  const running = all.find(runs);
  if (running) addVcpu(draft, running, onChip);
  // With room for all, each has a place of its own to slide back to.
  const line = all.length <= places ? all : all.filter((view) => view !== running);
  const shown = pick(line, line.length > places ? Math.max(places - 1, 1) : places, wanted);
  shown.forEach((view, i) => view !== running && addVcpu(draft, view, { x: first + i * pitch, y }));
  if (shown.length === line.length) return;
  const at = { x: Math.min(first + (shown.length - 0.5) * pitch + 12, draft.width - 12), y };
  for (const { vcpu } of line) draft.wings.set(`vcpu:${vcpu}`, at);
  const body = <text class="aside">+{formatCount(line.length - shown.length)}</text>;
  draft.figures.push({ key: `pcpu:${pcpu}:more`, ...at, body });
}

/** The figure's width stands for the time, so that the time counts up as the width glides. */
function addMeter(draft: Draft, harm: HarmView, y: number): void {
  const spins = draft.lock.waits === 'spinning';
  const words = (spins ? 'spun in vain' : 'waited in vain') + (harm.over ? '' : ' so far');
  const [label] = CASE_LABELS[harm.case].split(',');
  const ns = spins ? harm.spinNs : harm.lostNs;
  draft.figures.push({
    key: `harm:${harm.id}`,
    x: draft.left,
    y,
    width: ns,
    data: { testid: 'vcpu-harm', case: harm.case, ns },
    body: (pose) =>
      draft.narrow
        ? [
            <text class="meter vcpu-harm start">{formatDuration(pose.width)}</text>,
            <text class="aside start" x={112} y={-7}>
              {words}
            </text>,
            <Name
              class="aside vcpu-harm start"
              x={112}
              y={7}
              text={label}
              size={SMALLEST}
              width={draft.width - GUTTER - 114}
            />,
          ]
        : [
            <text class="meter vcpu-harm start">{formatDuration(pose.width)}</text>,
            <text class="aside start" y={19}>
              {words}
            </text>,
            label.split(' ').map((word, i) => (
              <text class="aside vcpu-harm start" y={37 + i * 13}>
                {word}
              </text>
            )),
          ],
  });
}

export const vcpus: Layer = {
  appears: (_, overview) => overview.virtual !== null,
  legend: [{ sign: <Sign name="descheduled" />, label: 'vCPU preempted' }],

  draw(draft) {
    const { virtual } = draft.cast.overview;
    if (!virtual || !draft.frame.virtual) return;
    const { vcpus: views, harm } = draft.frame.virtual;
    const pcpus = virtual.pcpus.length > 0 ? virtual.pcpus : [NOWHERE];
    const wanted = [harm?.thread, ...draft.spotlight].flatMap(
      (thread) => views.find((view) => view.thread === thread) ?? [],
    );
    const shown = pick(
      pcpus,
      Math.max(
        Math.min(
          Math.floor((draft.room - draft.height - (draft.narrow ? 96 : 40)) / ROW),
          MOST_ROWS,
        ),
        1,
      ),
      wanted.map(({ pcpu }) => pcpu ?? NOWHERE),
    );
    const rows = shown.length * ROW + 12;
    const top = addBand(draft, 'vcpus', draft.narrow ? rows + 34 : Math.max(rows, LEAST_HEIGHT));
    const hidden = pcpus.length - shown.length;
    addTitle(
      draft,
      top + 30,
      'Hypervisor',
      virtual.source === 'emulated' ? 'emulated' : 'measured',
      hidden > 0 ? plural(hidden, 'more pCPU') : 'pCPU ▸ vCPU ▸ thread',
    );
    shown.forEach((pcpu, row) => addRow(draft, pcpu, top + 6 + (row + 0.5) * ROW, wanted));
    if (harm && !draft.cast.look.veiled)
      addMeter(draft, harm, top + (draft.narrow ? rows + 14 : 82));
  },
};
