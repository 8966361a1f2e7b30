import type { Stats } from 'node:fs';
import { chmod, lstat, mkdir, readlink, writeFile } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { errorCode } from '../../common/errors.js';
import { mountAt } from '../../common/paths.js';

const MOST_LINKS = 40;
/** Marks what was added to an image only to be mounted over. */
const MOUNT_POINT_MODE = 0o1711;

export interface Bind {
  source: string;
  target: string;
  writable: boolean;
}

/** The container's file system, seen from outside. A link is followed as the program would follow it, so none leads out. */
export class RunView {
  constructor(
    readonly root: string,
    readonly binds: Bind[],
  ) {}

  bindAt(path: string): Bind | undefined {
    return mountAt(path, this.binds);
  }

  /** Where a path lies whose folders are known to be no links. */
  placeOf(path: string): string {
    const { source = this.root, target = '/' } = this.bindAt(path) ?? {};
    return join(source, posix.relative(target, path));
  }

  /** The path without links, whether or not it exists. Throws ELOOP if they go round. */
  async real(path: string): Promise<string> {
    const left = path.split('/');
    let [done, links] = ['/', 0];
    for (let name = left.shift(); name !== undefined; name = left.shift()) {
      const next = posix.join(done, name);
      const link = await readlink(this.placeOf(next)).catch(() => undefined);
      if (link === undefined) done = next;
      else if (++links > MOST_LINKS) throw Object.assign(new Error(`the links at ${path} go round`), { code: 'ELOOP' });
      else {
        left.unshift(...link.split('/'));
        if (link.startsWith('/')) done = '/';
      }
    }
    return done;
  }

  async onHost(path: string): Promise<string> {
    return this.placeOf(await this.real(path));
  }
}

/** Nothing if it is absent, or only a mount point of ours. */
export async function infoOf(place: string): Promise<Stats | undefined> {
  const info = await lstat(place).catch((error) =>
    ['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '') ? undefined : Promise.reject(error),
  );
  return info && (info.mode & 0o7777) !== MOUNT_POINT_MODE ? info : undefined;
}

/** Whether another definition's mount point, a file where a folder is needed or the reverse, is in the way. */
export function isTaken(place: string, isFolder: boolean): Promise<boolean> {
  return lstat(place).then(
    (info) => (info.mode & 0o7777) === MOUNT_POINT_MODE && info.isDirectory() !== isFolder,
    (error) => errorCode(error) === 'ENOTDIR',
  );
}

/** Most runners cannot mount at a path that the image lacks. */
export async function makeMountPoint(place: string, isFolder: boolean): Promise<void> {
  if (await lstat(place).catch(() => undefined)) return;
  await makeMountPoint(dirname(place), true);
  await (isFolder ? mkdir(place, { recursive: true }) : writeFile(place, ''));
  await chmod(place, MOUNT_POINT_MODE);
}
