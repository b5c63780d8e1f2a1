/** Where a trace keeps its index: in memory, or in files that outlast the process. */

/** A list of entries, each either bytes or plain data. */
export interface Volume<Entry> {
  readonly length: number;
  /** `undefined` if it is damaged. Bytes stay valid until the next call. */
  at(index: number): Entry | undefined;
}

export interface VolumeWriter<Entry> {
  /** Bytes may be used again afterwards. Other data must not change any more. */
  add(entry: Entry): void;
  /** Only now can others find it. */
  close(): Volume<Entry>;
}

export interface Shelf {
  find<Entry>(name: string): Volume<Entry> | undefined;
  begin<Entry>(name: string): VolumeWriter<Entry>;
}

export class MemoryShelf implements Shelf {
  private readonly volumes = new Map<string, unknown[]>();

  find<Entry>(name: string): Volume<Entry> | undefined {
    return this.volumes.get(name) as Entry[] | undefined;
  }

  begin<Entry>(name: string): VolumeWriter<Entry> {
    const entries: Entry[] = [];
    return {
      add: (entry) => entries.push(entry instanceof Uint8Array ? (entry.slice() as Entry) : entry),
      close: () => {
        this.volumes.set(name, entries);
        return entries;
      },
    };
  }
}

/** Reads entries, and has the volume made again if one is damaged. */
export function mending<Entry>(
  volume: Volume<Entry>,
  remake: () => Volume<Entry>,
): (index: number) => Entry {
  return (index) => {
    let entry = volume.at(index);
    if (entry === undefined) entry = (volume = remake()).at(index);
    if (entry === undefined) throw new Error('The index is damaged as soon as it is written.');
    return entry;
  };
}

/** A volume of one entry. */
export function putOnShelf<Value>(shelf: Shelf, name: string, value: Value): Value {
  const writer = shelf.begin<[Value]>(name);
  writer.add([value]);
  writer.close();
  return value;
}

export function takeFromShelf<Value>(shelf: Shelf, name: string): [Value] | undefined {
  return shelf.find<[Value]>(name)?.at(0);
}
