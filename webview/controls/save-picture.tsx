import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { describeFailure, type Host } from '../host';
import { snapshot } from '../stage/snapshot';
import { Icon } from './button';
import { Popup } from './popup';

export function SavePicture({ host, name }: { host: Host; name: string }): JSX.Element {
  const [problem, setProblem] = useState('');
  const save = async (format: 'svg' | 'png'): Promise<void> => {
    const address = await snapshot(format);
    const stem = name.replace(/[^\p{L}\p{N}]+/gu, '-').replace(/^-|-$/g, '');
    const file = stem.slice(0, 60) || 'stage';
    if (host.tell) {
      host.tell({ type: 'save-picture', name: file, format, base64: address.split(',')[1] });
    } else {
      const link = { href: address, download: `${file}.${format}` };
      Object.assign(document.createElement('a'), link).click();
    }
  };
  const label = 'Save the stage as a picture';
  return (
    <Popup label={label} title={label} class="icon-button" face={<Icon name="device-camera" />}>
      {(close) => (
        <>
          {(['svg', 'png'] as const).map((format) => (
            <button
              type="button"
              class="choice"
              onClick={() =>
                save(format).then(close, (error) => setProblem(describeFailure(error)))
              }
            >
              Save as {format.toUpperCase()}
            </button>
          ))}
          {problem && <p role="alert">{problem}</p>}
        </>
      )}
    </Popup>
  );
}
