/** Asks what a new recording should change. An editor then records; elsewhere a command does. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RunChanges } from '../../core/protocol';
import { Dialog } from '../controls/dialog';
import type { Host } from '../host';

const FIELDS = [
  { key: 'threads', label: 'Threads', flag: '--threads ', most: 64 },
  { key: 'sockets', label: 'Virtual sockets', flag: '--sockets ', most: 8 },
  { key: 'batchLimit', label: 'Batch limit', flag: '--set batchLimit=', most: 1024 },
] as const;

interface RerunProps {
  name: string;
  settings: RunChanges;
  host: Host;
  onClose: () => void;
}

export function RerunDialog({ name, settings, host, onClose }: RerunProps): JSX.Element {
  const [changes, setChanges] = useState<RunChanges>({});
  const flags = FIELDS.flatMap(({ key, flag }) => (changes[key] ? `${flag}${changes[key]}` : []));
  const word = /^[\w.-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  const submit = (event: Event): void => {
    event.preventDefault();
    host.tell?.({ type: 'record-lesson', changes });
    onClose();
  };
  return (
    <Dialog label="Run it on my machine" onClose={onClose}>
      <h2>Run it on my machine</h2>
      <form class="rerun-form" onSubmit={submit}>
        <p>
          Records the lesson afresh, into a copy whose chapters find their new places. It needs
          Linux and a C compiler. A scripted run keeps its own settings.
        </p>
        {FIELDS.map(({ key, label, most }) => (
          <label>
            {label}
            <input
              type="number"
              min={1}
              max={most}
              placeholder={String(settings[key] ?? 'as it is')}
              onInput={({ currentTarget }) =>
                setChanges({ ...changes, [key]: currentTarget.valueAsNumber || undefined })
              }
            />
          </label>
        ))}
        {host.tell ? (
          <button type="submit" class="action">
            Record
          </button>
        ) : (
          <>
            <p>A page cannot run programs. With Lockscope installed, this does:</p>
            <code>{['lockscope lessons record', word, ...flags, '-o my-run'].join(' ')}</code>
          </>
        )}
      </form>
    </Dialog>
  );
}
