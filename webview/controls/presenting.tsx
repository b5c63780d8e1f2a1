/** Presenter mode. It takes the whole screen in a browser, and asks an editor for its window. */
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Host } from '../host';
import { IconButton } from './button';

export function usePresenting(host: Host): [presenting: boolean, toggle: () => void] {
  const [presenting, setPresenting] = useState(host.recall('presenting') === true);
  const set = (wanted: boolean): void => {
    setPresenting(wanted);
    host.remember('presenting', wanted);
    if (host.tell) {
      if (wanted) host.tell({ type: 'present' });
    } else if (wanted && document.fullscreenEnabled) {
      // Where the screen is refused, the window has to do.
      document.documentElement.requestFullscreen().catch(() => undefined);
    } else if (document.fullscreenElement) {
      void document.exitFullscreen();
    }
  };
  useEffect(() => {
    if (!presenting) return undefined;
    const leaving = new AbortController();
    const escape = ({ key }: KeyboardEvent): void => {
      if (key === 'Escape' && !document.querySelector('dialog[open], :popover-open')) set(false);
    };
    // On the whole screen the browser keeps Escape to itself.
    const shrunk = (): void => void (document.fullscreenElement ?? set(false));
    window.addEventListener('keydown', escape, leaving);
    document.addEventListener('fullscreenchange', shrunk, leaving);
    return () => leaving.abort();
  }, [presenting]);
  return [presenting, () => set(!presenting)];
}

interface PresenterButtonProps {
  presenting: boolean;
  onClick: () => void;
}

export function PresenterButton({ presenting, onClick }: PresenterButtonProps): JSX.Element {
  return (
    <IconButton
      icon={presenting ? 'screen-normal' : 'screen-full'}
      label="Presenter mode"
      keys="Z"
      pressed={presenting}
      onClick={onClick}
    />
  );
}
