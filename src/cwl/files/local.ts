import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { FileBlob } from '../../blob/blob.js';
import { DataError, DataTooLarge, errorCode, quote } from '../../common/errors.js';
import { MOST_IN_DIRECTORY } from '../../formats/modules/directory/folder.js';
import { isExecutable } from '../../runtime/folder.js';
import { pathOfUrl } from '../document/locations.js';
import { type Entry, folderOf } from './entries.js';

/** A file or a folder of this machine, or nothing if there is none. Links are followed, since it is its author's own. */
export async function readLocal(location: string, showsPaths: boolean): Promise<Entry | undefined> {
  const shown = (path: string): string => quote(showsPaths ? path : basename(path));
  let count = 0;
  const read = async (path: string, above: string[]): Promise<Entry> => {
    if (++count > MOST_IN_DIRECTORY) throw new DataTooLarge(`it has more than ${MOST_IN_DIRECTORY} members`);
    const [info, real] = await Promise.all([stat(path), realpath(path)]);
    if (info.isFile()) return { blob: new FileBlob(real, info.size), isExecutable: isExecutable(info.mode) };
    if (!info.isDirectory()) throw new DataError(`${shown(path)} is neither a plain file nor a folder`);
    if (above.includes(real)) throw new DataError(`the link ${shown(path)} leads back to its own folder`);
    const members: [string, Entry][] = [];
    for (const name of await readdir(path)) members.push([name, await read(join(path, name), [...above, real])]);
    return folderOf(members);
  };
  try {
    return await read(pathOfUrl(location), []);
  } catch (error) {
    if (count === 1 && /^(ENOENT|ENOTDIR)$/.test(errorCode(error) ?? '')) return undefined;
    if (!errorCode(error)) throw error;
    throw new DataError(`${shown((error as { path?: string }).path ?? location)} cannot be read (${errorCode(error)})`);
  }
}
