import { posix } from 'node:path';
import { type Fields, type FileValue, mapFiles, type Value } from '../values.js';
import type { Entry } from './entries.js';
import type { FileStore } from './store.js';

/** Gives each File and Directory of some values a path of its own in one folder, under its own name. */
export class Layout {
  readonly entries = new Map<string, Entry>();
  private readonly folders = new Set<string>();
  /** By a name, the number of the first subfolder that may lack it. */
  private readonly counts = new Map<string, number>();

  /** `isTaken` says what else is in the way. */
  constructor(
    private readonly store: FileStore,
    private readonly isTaken: (path: string, entry: Entry) => Promise<boolean> = async () => false,
  ) {}

  /** The value with what `describe` makes of each file and its path. Those whose names are taken go into "2", "3" and so on. */
  add(value: Value, describe: (file: FileValue, folder: string) => Promise<Fields>): Promise<Value> {
    return mapFiles(value, async (file) => {
      const members = this.store.membersOf([file]);
      const name = file.basename as string;
      const isThere = members.every(([own, entry]) => this.entries.get(own) === entry);
      let count = isThere ? 1 : (this.counts.get(name) ?? 1);
      const folderOf = (): string => (count === 1 ? '' : String(count));
      while (!isThere && !(await this.areFree(folderOf(), members))) count++;
      if (!isThere) this.counts.set(name, count + 1);
      if (count > 1) this.folders.add(folderOf());
      for (const [own, entry] of members) this.entries.set(posix.join(folderOf(), own), entry);
      return (await describe(file, folderOf())) as FileValue;
    });
  }

  private async areFree(folder: string, members: [string, Entry][]): Promise<boolean> {
    if (this.entries.has(folder)) return false;
    for (const [name, entry] of members) {
      const path = posix.join(folder, name);
      if (this.entries.has(path) || this.folders.has(path) || (await this.isTaken(path, entry))) return false;
    }
    return true;
  }
}
