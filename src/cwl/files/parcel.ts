import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { ServiceError } from '../../common/errors.js';
import { jsonOf, parseValue } from '../json.js';
import type { Secrets } from '../secrets.js';
import { allFilesIn, type Value } from '../values.js';
import { type Entry, isFolder } from './entries.js';
import type { FileStore } from './store.js';

/** A value with the content of its files, as it passes from one job to another. */
export interface Parcel {
  json: DataBlob;
  files: { name: string; blob: DataBlob }[];
}

/** `file` and the numbers in `folder` are indexes: into the parcel's files, and into the entries before this one. */
type PackedEntry = { file: number; isExecutable?: boolean } | { folder: [name: string, entry: number][] };

type Packed = { digest: string; value: Value; entries: PackedEntry[]; locations: [location: string, entry: number][] };

/** The job at either end. */
export interface Holder {
  store: FileStore;
  secrets: Secrets;
  /** That of the package, which must be the same at both ends. */
  digest: string;
}

export function packageChanged(): ServiceError {
  return new ServiceError('processUnavailable', "The process's files have changed while its job ran. Run it again.");
}

export function pack(value: Value, { store, secrets, digest }: Holder): Parcel {
  const files: Parcel['files'] = [];
  const entries: PackedEntry[] = [];
  const indexes = new Map<Entry, number>();
  const indexOf = (name: string, entry: Entry): number => {
    if (!indexes.has(entry)) {
      const packed: PackedEntry = isFolder(entry)
        ? { folder: [...entry.entries].map(([inner, member]) => [inner, indexOf(inner, member)]) }
        : { file: files.push({ name, blob: entry.blob }) - 1, isExecutable: entry.isExecutable };
      indexes.set(entry, entries.push(packed) - 1);
    }
    return indexes.get(entry) as number;
  };
  const locations = new Map<string, number>();
  for (const { location = '', basename = '' } of allFilesIn(value)) {
    // A Directory that has a listing needs nothing behind its location.
    const entry = store.find(location);
    if (entry) locations.set(location, indexOf(basename, entry));
  }
  const packed: Packed = { digest, value, entries, locations: [...locations] };
  return { json: new MemoryBlob(secrets.conceal(jsonOf(packed))), files };
}

/** Its files go into the store. With `isUpdate`, they replace what the store has at their locations. */
export async function unpack(
  json: DataBlob,
  files: DataBlob[],
  { store, secrets, digest }: Holder,
  isUpdate = false,
): Promise<Value> {
  const packed = parseValue(secrets.reveal(String(await json.bytes())), Number.POSITIVE_INFINITY) as Packed;
  if (packed.digest !== digest) throw packageChanged();
  const entries: Entry[] = [];
  for (const each of packed.entries)
    entries.push(
      'folder' in each
        ? { entries: new Map(each.folder.map(([name, index]) => [name, entries[index] as Entry])) }
        : { blob: files[each.file] as DataBlob, isExecutable: each.isExecutable },
    );
  for (const [location, index] of packed.locations)
    store[isUpdate ? 'update' : 'add'](location, entries[index] as Entry);
  return packed.value;
}
