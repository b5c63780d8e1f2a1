import type { Note } from '../../core/protocol';

export const NOTE_ICONS: Readonly<Record<Note['level'], string>> = {
  origin: 'beaker',
  info: 'info',
  warning: 'warning',
};
