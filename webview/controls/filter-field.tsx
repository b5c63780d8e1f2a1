import '@vscode-elements/elements/dist/vscode-textfield/index.js';
import type { JSX } from 'preact';

interface FilterFieldProps {
  value: string;
  onChange: (value: string) => void;
}

export function FilterField({ value, onChange }: FilterFieldProps): JSX.Element {
  return (
    <vscode-textfield
      class="filter"
      label="Filter locks by name"
      placeholder="Filter locks by name"
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}
