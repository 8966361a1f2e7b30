import { posix } from 'node:path';
import type { DataBlob } from '../../../blob/blob.js';
import { DataError, DataTooLarge, quote } from '../../../common/errors.js';
import { formatSize } from '../../../common/limits.js';
import type { UnpackLimit } from '../../zip.js';

export const MOST_IN_DIRECTORY = 100_000;
const MOST_LINKS = 8;
const LONGEST_PATH = 1024;
const LONGEST_NAME = 255;
const MAC_METADATA = /(^|\/)(__MACOSX(\/|$)|\._|\.DS_Store$)/;

/** Paths are relative, and each folder stands after its parent. */
export interface Folder {
  folders: string[];
  files: Map<string, DataBlob>;
}

export class NoArchive extends DataError {}

/** Gathers an archive's members. Nothing is ever written under a member's name here, and no link is made anywhere. */
export class FolderBuilder {
  private readonly folders = new Set<string>();
  private readonly files = new Map<string, DataBlob>();
  /** Each link's target, from the archive's root. */
  private readonly links = new Map<string, string>();
  private members = 0;
  private bytes = 0;

  constructor(private readonly limit: UnpackLimit) {}

  /** Counts a member. Gives its path, or nothing if it is no part of the folder. */
  admit(written: string): string | undefined {
    if (++this.members > MOST_IN_DIRECTORY) throw tooMany();
    const path = posix.normalize(written).replace(/\/$/, '');
    if (/^\/|(^|\/)\.\.(\/|$)/.test(written))
      throw new DataError(`its member ${quote(written)} names a path outside the folder`);
    if (/[\0\ufffd]/.test(path)) throw new DataError(`the name of its member ${quote(written)} is not UTF-8 text`);
    if (
      Buffer.byteLength(path) > LONGEST_PATH ||
      path.split('/').some((name) => Buffer.byteLength(name) > LONGEST_NAME)
    )
      throw new DataError(`the name of its member ${quote(written)} is too long`);
    return path === '.' || MAC_METADATA.test(path) ? undefined : path;
  }

  /** Call it before the bytes are unpacked. */
  reserve(size: number): void {
    const { bytes, flag } = this.limit;
    this.bytes += size;
    if (this.bytes > bytes)
      throw new DataTooLarge(`it unpacks to more than the limit of ${formatSize(bytes)} (${flag})`);
  }

  addFolder(path: string): void {
    if (path === '.' || this.folders.has(path)) return;
    this.addFolder(posix.dirname(path));
    if (this.folders.add(path).size > MOST_IN_DIRECTORY) throw tooMany();
  }

  addFile(path: string, blob: DataBlob): void {
    this.claim(path);
    this.files.set(path, blob);
  }

  addLink(path: string, target: string): void {
    this.claim(path);
    this.links.set(path, posix.normalize(target));
  }

  /** A link becomes a copy of the file that it leads to. */
  finish(): Folder {
    for (const [path, first] of this.links) {
      let target = first;
      for (let step = 0; step < MOST_LINKS && !this.files.has(target); step++)
        target = this.links.get(target) ?? target;
      const blob = this.files.get(target);
      if (!blob) throw new DataError(`its member ${quote(path)} is a link that leads to no file of the folder`);
      this.reserve(blob.size);
      this.files.set(path, blob);
    }
    const both = [...this.folders].find((path) => this.files.has(path));
    if (both) throw new DataError(`its member ${quote(both)} is both a file and a folder`);
    return { folders: [...this.folders], files: this.files };
  }

  private claim(path: string): void {
    if (this.files.has(path) || this.links.has(path)) throw new DataError(`it has two members named ${quote(path)}`);
    this.addFolder(posix.dirname(path));
  }
}

function tooMany(): DataError {
  return new DataTooLarge(`it has more than ${MOST_IN_DIRECTORY} members`);
}

/** Where a symbolic link leads, from the archive's root. */
export function linkTarget(path: string, written: string): string {
  return posix.isAbsolute(written) ? written : posix.join(posix.dirname(path), written);
}
