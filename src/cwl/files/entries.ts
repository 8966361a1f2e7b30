import { createHash } from 'node:crypto';
import type { DataBlob } from '../../blob/blob.js';
import { DataError, DataTooLarge, quote } from '../../common/errors.js';
import { type Folder, MOST_IN_DIRECTORY } from '../../formats/modules/directory/folder.js';
import { textOf } from '../json.js';
import type { Value } from '../values.js';

const LONGEST_NAME = 255;
const MOST_LEVELS = 128;

export interface FileEntry {
  blob: DataBlob;
  isExecutable?: boolean;
}

export interface FolderEntry {
  entries: Map<string, Entry>;
}

/** What a File or a Directory stands for. It never changes, so many may share one. */
export type Entry = FileEntry | FolderEntry;

export const isFolder = (entry: Entry): entry is FolderEntry => 'entries' in entry;

export function checkName(name: unknown): string {
  if (typeof name === 'string' && !/^\.{0,2}$|[/\0]/.test(name) && Buffer.byteLength(name) <= LONGEST_NAME) return name;
  throw new DataError(
    `expected a file's name of up to ${LONGEST_NAME} bytes with no "/", found ${quote(textOf((name ?? null) as Value))}`,
  );
}

export async function checksumOf({ blob }: FileEntry): Promise<string> {
  const hash = createHash('sha1');
  for await (const chunk of blob.chunks()) hash.update(chunk);
  return `sha1$${hash.digest('hex')}`;
}

/** The entry and all that is in it, each after its parent. */
export function walk(path: string, entry: Entry): [path: string, entry: Entry][] {
  const all: [string, Entry][] = [];
  const visit = (own: string, each: Entry, level: number): void => {
    if (all.push([own, each]) > MOST_IN_DIRECTORY + 1 || level > MOST_LEVELS)
      throw new DataTooLarge(`a Directory may have ${MOST_IN_DIRECTORY} members in ${MOST_LEVELS} levels at most`);
    for (const [name, inner] of isFolder(each) ? each.entries : [])
      visit(own ? `${own}/${name}` : name, inner, level + 1);
  };
  visit(path, entry, 0);
  return all;
}

export function entryAt(entry: Entry | undefined, names: string[]): Entry | undefined {
  return names.reduce((found, name) => (found && isFolder(found) ? found.entries.get(name) : undefined), entry);
}

/** Folders of one name become one. Two files cannot, unless they are the same. */
export function folderOf(members: Iterable<[name: string, entry: Entry]>): FolderEntry {
  const entries = new Map<string, Entry>();
  for (const [name, entry] of members) {
    const other = entries.get(name);
    if (!other || other === entry) entries.set(name, entry);
    else if (isFolder(other) && isFolder(entry)) entries.set(name, folderOf([...other.entries, ...entry.entries]));
    else throw new DataError(`two files in one folder have the name ${quote(name)}`);
  }
  return { entries };
}

export function fromFolder({ folders, files }: Folder): FolderEntry {
  const root = folderOf([]);
  const put = (path: string, entry: Entry): void => {
    const names = path.split('/');
    (entryAt(root, names.slice(0, -1)) as FolderEntry).entries.set(names.at(-1) as string, entry);
  };
  for (const path of folders) put(path, folderOf([]));
  for (const [path, blob] of files) put(path, { blob });
  return root;
}

export const byName = ([one]: [string, unknown], [other]: [string, unknown]): number =>
  Buffer.compare(Buffer.from(one), Buffer.from(other));
