/** A cpio archive in the "newc" format, which the kernel unpacks as its root. */

const FOLDER = 0o040755;
const PROGRAM = 0o100755;

/** `null` makes a folder. */
export function initramfs(files: Readonly<Record<string, Uint8Array | null>>): Buffer {
  const entries = Object.entries({ ...files, 'TRAILER!!!': new Uint8Array() });
  return Buffer.concat(
    entries.flatMap(([name, bytes], index) => {
      const [inode, mode, links] = [index + 1, bytes ? PROGRAM : FOLDER, 1];
      const fields = [
        inode,
        mode,
        0,
        0,
        links,
        0,
        bytes?.length ?? 0,
        0,
        0,
        0,
        0,
        name.length + 1,
        0,
      ];
      const header = fields.map((field) => field.toString(16).padStart(8, '0')).join('');
      return [Buffer.from(`070701${header}${name}\0`), bytes ?? new Uint8Array()].flatMap(padded);
    }),
  );
}

function padded(bytes: Uint8Array): Uint8Array[] {
  return [bytes, new Uint8Array(-bytes.length & 3)];
}
