import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import yazl from 'yazl';

/** A fixed time, so that a description stays the same. */
const MEMBER = { mtime: new Date(2000, 0, 1) };

/** An example's folder as a zip. Rejects if its files and their names have more than `most` bytes. */
export async function zippedExample(folder: string, most: number): Promise<Buffer> {
  const archive = new yazl.ZipFile();
  let bytes = 0;
  const add = async (inside: string): Promise<void> => {
    for (const entry of (await readdir(join(folder, inside))).sort()) {
      const name = inside + entry;
      const info = await stat(join(folder, name));
      bytes += name.length + (info.isFile() ? info.size : 0);
      if (bytes > most) throw new Error('too large');
      if (info.isFile()) archive.addBuffer(await readFile(join(folder, name)), name, MEMBER);
      else {
        archive.addEmptyDirectory(name, MEMBER);
        await add(`${name}/`);
      }
    }
  };
  await add('');
  archive.end();
  return buffer(archive.outputStream as Readable);
}
