import { useLayoutEffect } from 'preact/hooks';
import { useViewer } from '../viewer-context';
import { useKept } from './use-kept';

export type View = 'summary' | 'stage';

/** Whatever moves the playhead, a key, a finding or the debugger, wants to see the stage. */
export function useView(): [View, (view: View) => void] {
  const { overview, player, host } = useViewer();
  const [view, keep] = useKept<View>('view', overview.isProgram ? 'summary' : 'stage');
  useLayoutEffect(() => {
    if (player.hasBeenLed) keep('stage');
    return player.onLead(() => keep('stage'));
  }, [player]);

  const leaveTheStart = async (): Promise<void> => {
    const first = (await host.ask('findings', {})).find(({ minor, lock }) => !minor && lock);
    const lock = first?.lock?.lock ?? overview.mainLock;
    if (lock === null) return;
    const position = first?.position ?? (await host.ask('lockDetail', { lock })).costliestEvent;
    if (player.isAtTheStart && position) player.seek({ lock, position });
  };
  const choose = (chosen: View): void => {
    keep(chosen);
    if (chosen === 'summary') player.pause();
    else if (overview.isProgram && player.isAtTheStart) void leaveTheStart();
  };
  return [view, choose];
}
