import { useState } from 'preact/hooks';
import { useViewer } from '../viewer-context';

/** State that outlives the page, which VS Code discards while its tab is hidden. */
export function useKept<Value>(key: string, initial: Value): [Value, (value: Value) => void] {
  const { host } = useViewer();
  const [value, setValue] = useState(() => (host.recall(key) as Value | undefined) ?? initial);
  const keep = (next: Value): void => {
    setValue(next);
    host.remember(key, next);
  };
  return [value, keep];
}
