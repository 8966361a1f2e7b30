import { createHash } from 'node:crypto';
import { lstat, mkdir, realpath, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isWithin } from '../../common/paths.js';
import type { Fields, FileValue, Value } from '../values.js';
import { byName, type Entry, type FileEntry, isFolder } from './entries.js';
import { Layout } from './lay-out.js';
import { type FileStore, fileValueOf } from './store.js';

/**
 * Writes the files of an output object into a folder, and gives the object as cwl-runner prints it. An output replaces
 * a file of an earlier run, but no folder, and none of the `inputs`, which are `file:` URLs.
 */
export async function saveOutputs(outputs: Value, store: FileStore, outdir: string, inputs: string[]): Promise<Value> {
  const root = await realpath(outdir);
  const kept = await Promise.all(inputs.map((url) => realpath(fileURLToPath(url)).catch(() => '/\0')));
  const sources = store.paths();
  const isTaken = async (name: string, entry: Entry): Promise<boolean> => {
    const path = join(root, name);
    const [own, parent] = await Promise.all([path, dirname(path)].map((each) => lstat(each).catch(() => undefined)));
    // An input that is handed on is read only when it is written.
    const isInput = (): boolean => kept.some((input) => isWithin(path, input)) || sources.has(path);
    return (!!parent && !parent.isDirectory()) || (!!own && (isFolder(entry) || !own.isFile() || isInput()));
  };
  const checksums = new Map<string, string>();
  const save = async (file: FileValue, entry: Entry, folder: string): Promise<Fields> => {
    const path = join(folder, file.basename as string);
    await mkdir(isFolder(entry) ? path : folder, { recursive: true });
    if (!isFolder(entry) && !checksums.has(path)) checksums.set(path, await write(path, entry));
    const listed = new Map(file.listing?.map((member) => [member.basename, member]));
    const listing: Fields[] = [];
    for (const [name, inner] of isFolder(entry) ? [...entry.entries].sort(byName) : [])
      listing.push(
        await save({ ...listed.get(name), ...fileValueOf(name, inner, ''), secondaryFiles: undefined }, inner, path),
      );
    const secondaryFiles: Fields[] = [];
    for (const secondary of file.secondaryFiles ?? [])
      secondaryFiles.push(await save(secondary, store.entryOf(secondary), folder));
    return {
      ...{ ...file, location: pathToFileURL(path).href, path, checksum: checksums.get(path), contents: undefined },
      listing: isFolder(entry) ? listing : undefined,
      secondaryFiles: file.secondaryFiles && secondaryFiles,
    };
  };
  return new Layout(store, isTaken).add(outputs, (file, folder) =>
    save(file, store.entryOf(file), join(outdir, folder)),
  );
}

async function write(path: string, { blob, isExecutable }: FileEntry): Promise<string> {
  const hash = createHash('sha1');
  async function* hashed(): AsyncGenerator<Buffer> {
    for await (const chunk of blob.chunks()) yield hash.update(chunk) && chunk;
  }
  await rm(path, { force: true });
  await writeFile(path, hashed(), { mode: isExecutable ? 0o777 : 0o666 });
  return `sha1$${hash.digest('hex')}`;
}
