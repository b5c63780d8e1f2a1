/** Every shortcut, once: the handler and the help overlay both read this table. */
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Landmark, TimeRange } from '../../core/protocol';
import { shiftPace } from '../pace';
import type { Direction } from '../player';
import type { TimeWindow } from '../timeline/time-window';
import { useViewer, type Viewer } from '../viewer-context';

interface Controls {
  landmark: Landmark | undefined;
  timeWindow: TimeWindow;
  range: TimeRange | null;
  setRange(range: TimeRange | null): void;
  setHelpOpen(open: boolean): void;
  toggleView(): void;
  togglePanels(): void;
  toggleTimeline(): void;
  togglePresenting(): void;
}

export interface Shortcut<Context> {
  /** As `nameOf` spells them. Of a pair, the first goes back and the second forward. */
  keys: readonly string[];
  does: string;
  run(context: Context, direction: Direction, key: string): void;
}

export const SHORTCUTS: readonly Shortcut<Controls & Viewer>[] = [
  {
    keys: ['Space'],
    does: 'Play or pause',
    run: ({ player }) => player.toggle(player.state.playing ?? 1),
  },
  { keys: ['Shift+Space'], does: 'Play backwards', run: ({ player }) => player.toggle(-1) },
  {
    keys: ['←', '→'],
    does: "Step to the lock's previous or next event",
    run: ({ player }, way) => player.step(way),
  },
  {
    keys: ['PageUp', 'PageDown'],
    does: 'The same, on a clicker',
    run: ({ player }, way) => player.step(way),
  },
  {
    keys: ['Shift+←', 'Shift+→'],
    does: 'Step one event, of any lock',
    run: ({ player }, way) => player.step(way, true),
  },
  {
    keys: ['Home', 'End'],
    does: 'Go to the start or the end',
    run: ({ player, overview }, way) => player.seek({ position: way > 0 ? overview.events : 0 }),
  },
  {
    keys: ['P', 'N'],
    does: 'Jump to the previous or next landmark',
    run: ({ player, landmark }, way) => landmark && player.jump(landmark, way),
  },
  {
    keys: [',', '.'],
    does: 'Slower, faster',
    run: ({ player }, way) => player.setPace(shiftPace(player.state.pace, way)),
  },
  {
    keys: ['S', 'W'],
    does: 'Zoom the timeline out or in',
    run: ({ timeWindow }, way) => timeWindow.zoom(2 ** way),
  },
  {
    keys: ['A', 'D'],
    does: 'Pan the timeline',
    run: ({ timeWindow }, way) => timeWindow.pan(way / 4),
  },
  { keys: ['0'], does: 'Show the whole trace', run: ({ timeWindow }) => timeWindow.fit() },
  { keys: ['F'], does: 'Follow the playhead', run: ({ timeWindow }) => timeWindow.toggleFollow() },
  {
    keys: ['I', 'O'],
    does: 'Start or end the selected range at the playhead',
    run: ({ player, overview, range, setRange }, way) => {
      const { from, to } = range ?? { from: 0, to: overview.durationNs };
      const { time } = player.state;
      if (way < 0) setRange({ from: time, to: to > time ? to : overview.durationNs });
      else setRange({ from: from < time ? from : 0, to: time });
    },
  },
  { keys: ['Escape'], does: 'Clear the selected range', run: ({ setRange }) => setRange(null) },
  {
    keys: ['V'],
    does: 'Switch between the summary and the stage',
    run: (controls) => controls.toggleView(),
  },
  { keys: ['T'], does: 'Show or hide the timeline', run: (controls) => controls.toggleTimeline() },
  { keys: ['B'], does: 'Show or hide the panels', run: (controls) => controls.togglePanels() },
  {
    keys: ['Z'],
    does: 'Begin or end presenter mode',
    run: (controls) => controls.togglePresenting(),
  },
  { keys: ['?'], does: 'Show this help', run: ({ setHelpOpen }) => setHelpOpen(true) },
];

const KEY_NAMES: Readonly<Record<string, string>> = {
  ' ': 'Space',
  ArrowLeft: '←',
  ArrowRight: '→',
};

function nameOf({ key, shiftKey }: KeyboardEvent): string {
  if (Object.hasOwn(KEY_NAMES, key)) return `${shiftKey ? 'Shift+' : ''}${KEY_NAMES[key]}`;
  return key.length === 1 ? key.toUpperCase() : key;
}

/** Whether the focused control has its own use for the key. */
function isTaken(event: KeyboardEvent): boolean {
  if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return true;
  if (document.querySelector('dialog[open], :popover-open')) return true;
  const { target } = event;
  if (!(target instanceof Element)) return false;
  if (target.matches('vscode-textfield')) return true;
  if (event.key.startsWith('Page') && target.closest('.panels, .timeline')) return true;
  // The summary is a page that scrolls.
  if (target.closest('.summary') && /^(Page|Home|End| $)/.test(event.key)) return true;
  if (target.matches('select')) return !event.key.match(/^Arrow(Left|Right)$/);
  return event.key === ' ' && target.matches('button, summary');
}

export function useKeys(controls: Controls): void {
  useShortcuts(SHORTCUTS, { ...controls, ...useViewer() });
}

export function useShortcuts<Context>(
  shortcuts: readonly Shortcut<Context>[],
  context: Context,
): void {
  const latest = useRef(context);
  latest.current = context;
  useLayoutEffect(() => {
    const press = (event: KeyboardEvent): void => {
      const name = nameOf(event);
      const shortcut = shortcuts.find(({ keys }) => keys.includes(name));
      if (!shortcut || isTaken(event)) return;
      event.preventDefault();
      shortcut.run(latest.current, name === shortcut.keys.at(-1) ? 1 : -1, name);
    };
    // After a click, Space should play and not press the same button again.
    const release = ({ target, detail }: MouseEvent): void => {
      if (detail > 0 && target instanceof Element) target.closest('button')?.blur();
    };
    window.addEventListener('keydown', press);
    window.addEventListener('click', release);
    return () => {
      window.removeEventListener('keydown', press);
      window.removeEventListener('click', release);
    };
  }, []);
}
