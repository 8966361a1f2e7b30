import { createHash } from 'node:crypto';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { errorCode, Unavailable } from '../../common/errors.js';
import type { ContainerDefinition, MountSource } from '../../process/definition.js';
import type { Mount } from '../../runtime/invocation.js';

/** Looking at more files for each request could cost more than the cache saves. */
export const MOST_STAMPED = 100_000;

export interface DatasetSettings {
  /** Each is NAME=DIR. */
  dataset: string[];
}

/** The folder behind one of the mounts of the definition in `file`, as it is now. Throws if it is not there. */
export async function resolveMount(
  [target, given]: [string, MountSource],
  file: string,
  settings: DatasetSettings,
): Promise<Mount> {
  const key = `mounts.${target}`;
  const path = 'path' in given ? resolve(dirname(file), given.path) : folderOf(given.dataset, key, settings);
  try {
    const source = await realpath(path);
    const { dev, ino } = await stat(source);
    return { target, source, identity: `${dev}:${ino}` };
  } catch (error) {
    const what =
      'path' in given ? `The folder for the mount ${target}` : `The folder of the dataset "${given.dataset}"`;
    const reason = errorCode(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${errorCode(error)})`;
    throw new Unavailable(key, `${what} ${reason}.`, `Its path is ${path}.`);
  }
}

function folderOf(name: string, key: string, { dataset }: DatasetSettings): string {
  const folder = dataset.findLast((each) => each.startsWith(`${name}=`))?.slice(name.length + 1);
  if (folder) return folder;
  throw new Unavailable(key, `The dataset "${name}" is unknown here. Name its folder with --dataset ${name}=DIR.`);
}

/** Changes whenever a file of the mounts does. Gives nothing if they have too many files, or cannot be listed. */
export async function stampOf({ implementation }: ContainerDefinition, mounts: Mount[]): Promise<string | undefined> {
  const hash = createHash('sha256').update(JSON.stringify(mounts.map(({ source }) => source)));
  let paths = mounts.filter(({ target }) => !implementation.mounts?.[target]?.version).map(({ source }) => source);
  try {
    for (let count = paths.length; paths.length; count += paths.length) {
      if (count > MOST_STAMPED) return undefined;
      const below: string[][] = [];
      // No program can set the time of a change back, as it can that of the content.
      for (const [index, info] of (await Promise.all(paths.map((path) => lstat(path, { bigint: true })))).entries()) {
        const path = paths[index] as string;
        hash.update(`${path}\0${info.ino} ${info.size} ${info.mtimeNs} ${info.ctimeNs}\0`);
        if (info.isDirectory()) below.push((await readdir(path)).sort().map((name) => join(path, name)));
      }
      paths = below.flat();
    }
    return hash.digest('hex');
  } catch {
    return undefined;
  }
}
