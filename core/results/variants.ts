import { UserError } from '../errors';

/** A lock or a lock's file with settings of its own, written as `tc-spin:numa=0:prefetch=0`. */
export interface Variant {
  label: string;
  lock: string;
  settings: string[];
}

export function variantsOf(labels: readonly string[]): Variant[] {
  if (labels.length === 0) throw new UserError('Name at least one lock.');
  return labels.map((label, index) => {
    const [lock, ...settings] = label.split(/:(?![^=]*\.c(?::|$))/);
    if (labels.indexOf(label) < index) throw new UserError(`${label} is named twice.`);
    if (!settings.every((setting) => /^\w+=[\w-]+$/.test(setting))) {
      throw new UserError(`"${label}" must be a lock's name, or have the form lock:key=value.`);
    }
    return { label, lock, settings };
  });
}
