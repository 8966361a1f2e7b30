import { createReadStream } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import tar from 'tar-stream';

/** A folder of this machine as a tar, as a caller would send it. Links are followed, since the folder is the user's own. */
export function packFolder(root: string): AsyncIterable<Buffer> {
  const pack = tar.pack();
  const add = async (path: string, name: string, above: string[]): Promise<void> => {
    const info = await stat(path);
    if (info.isFile()) return pipeline(createReadStream(path), pack.entry({ name, size: info.size }));
    const real = await realpath(path);
    if (above.includes(real)) throw Object.assign(new Error('a link leads back to its own folder'), { code: 'ELOOP' });
    pack.entry({ name, type: info.isDirectory() ? 'directory' : 'fifo' });
    for (const entry of info.isDirectory() ? (await readdir(path)).sort() : [])
      await add(join(path, entry), `${name}/${entry}`, [...above, real]);
  };
  add(root, basename(resolve(root)), []).then(
    () => pack.finalize(),
    (error: Error) => pack.destroy(error),
  );
  return pack as AsyncIterable<Buffer>;
}
