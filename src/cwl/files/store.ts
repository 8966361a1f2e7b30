import { randomUUID } from 'node:crypto';
import { unescape as decodePercents } from 'node:querystring';
import { FileBlob, MemoryBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import { memoize } from '../../common/promises.js';
import { withoutLogin } from '../../common/urls.js';
import type { Execution } from '../../execution/context.js';
import { isRemote, pathAsReference } from '../document/locations.js';
import { shown } from '../json.js';
import type { ListingDepth } from '../model.js';
import { type FileValue, isFileValue, mapFiles, namesOf, type Value } from '../values.js';
import { byName, checkName, type Entry, entryAt, folderOf, isFolder, walk } from './entries.js';
import { readLocal } from './local.js';
import { fetchEntry } from './remote.js';

export interface Access {
  /** Whether a `file:` location is one that the operator, or the user of a command, has written. */
  isTrusted?: boolean;
  /** The input that it is for, in messages. */
  input: string;
}

/** A location for what has none: an input that came in the request, a literal, or a tool's output. */
export function newLocation(path: string, token: string = randomUUID()): string {
  return `dockwps://${token}/${pathAsReference(path)}`;
}

export function nameIn(location: string): string {
  return decodePercents(
    location
      .replace(/[?#].*/s, '')
      .replace(/\/+$/, '')
      .split('/')
      .at(-1) as string,
  );
}

/** The content behind the locations that one job knows. An expression can make up a location, but finds only these. */
export class FileStore {
  /** Those that a tool has changed in place. */
  readonly updated = new Set<string>();
  private readonly entries = new Map<string, Entry>();
  private readonly loading = new Map<string, Promise<Entry | undefined>>();

  /** Without an execution, it only holds what it is given. `showsPaths` is for a user who owns the machine's files. */
  constructor(
    private readonly execution?: Execution,
    private readonly showsPaths = false,
  ) {}

  find(location: string): Entry | undefined {
    const parts = location.replace(/\/$/, '').split('/');
    for (let count = parts.length; count > 1; count--) {
      const entry = this.entries.get(parts.slice(0, count).join('/'));
      if (entry)
        return entryAt(
          entry,
          parts.slice(count).map((name) => decodePercents(name)),
        );
    }
    return undefined;
  }

  /** The files of this machine that its contents are read from. */
  paths(): Set<string> {
    const all = [...this.entries.values()].flatMap((entry) => walk('', entry));
    return new Set(
      all.flatMap(([, entry]) => (!isFolder(entry) && entry.blob instanceof FileBlob ? entry.blob.path : [])),
    );
  }

  /** What is known stays, since it may have been updated. */
  add(location: string, entry: Entry): void {
    if (!this.find(location)) this.entries.set(location.replace(/\/$/, ''), entry);
  }

  update(location: string, entry: Entry): void {
    for (const known of this.entries.keys()) if (known.startsWith(`${location}/`)) this.entries.delete(known);
    this.entries.set(location, entry);
    this.updated.add(location);
  }

  /** Nothing for a local file that is not there, or that may not be read. */
  async load(location: string, kind: FileValue['class'], { isTrusted, input }: Access): Promise<Entry | undefined> {
    const known = this.find(location);
    const { execution } = this;
    if (known || !execution || !(isRemote(location) || (isTrusted && location.startsWith('file:')))) return known;
    const read = (): Promise<Entry | undefined> =>
      isRemote(location) ? fetchEntry(location, kind, input, execution) : readLocal(location, this.showsPaths);
    const entry = await memoize(this.loading, location, read);
    if (entry) this.add(location, entry);
    return entry;
  }

  /** The value with all its Files and Directories found, and their fields filled in. Throws a DataError. */
  adopt(value: Value, access: Access): Promise<Value> {
    return mapFiles(value, (file) => this.adoptFile(file, access));
  }

  async adoptFile(given: FileValue, access: Access): Promise<FileValue> {
    const { path, dirname: _, ...file } = given as FileValue & { class: FileValue['class'] };
    let location = file.location ?? path ?? undefined;
    if (location !== undefined && typeof location !== 'string')
      throw new DataError(`expected a string as a location, found ${shown(location)}`);
    location = location?.replace(/(?<!\/)\/$/, isRemote(location) ? '/' : '');
    const isStale = location !== undefined && this.updated.has(location);
    const listing =
      file.class === 'Directory' && !isStale ? await this.adoptList(file.listing, 'listing', access) : undefined;
    const secondaryFiles = await this.adoptList(file.secondaryFiles, 'secondaryFiles', access);
    const isLiteral = location === undefined || location.startsWith('_:');
    const basename = checkName(file.basename ?? (isLiteral ? randomUUID() : nameIn(location as string)));
    if (isLiteral) location = newLocation(basename);

    const entry = listing
      ? folderOf(this.membersOf(listing))
      : isLiteral
        ? await this.literal(file)
        : await this.load(location as string, file.class, access);
    const where = quote(access.isTrusted ? this.shown(location as string) : withoutLogin(location as string));
    if (!entry)
      throw new DataError(
        access.isTrusted
          ? `there is no ${where}`
          : `${where} is neither one of the job's files nor an http, https or s3 URL`,
      );
    if (isFolder(entry) !== (file.class === 'Directory'))
      throw new DataError(`${where} is ${isFolder(entry) ? 'a folder' : 'a file'}, not a ${file.class}`);
    // A listing that names one folder twice would double in size with each step.
    if (isLiteral) walk('', entry);
    if (isLiteral) this.add(location as string, entry);
    return {
      ...file,
      ...(isStale && { contents: undefined, checksum: undefined }),
      location,
      ...namesOf(file.class, basename),
      size: isFolder(entry) ? undefined : entry.blob.size,
      listing,
      secondaryFiles,
    };
  }

  /** What an adopted file stands for. A Directory's listing counts, since an expression may have changed it. */
  entryOf(file: FileValue): Entry {
    return file.listing ? folderOf(this.membersOf(file.listing)) : (this.find(file.location as string) as Entry);
  }

  /** The files as a folder holds them, with their secondary files beside them. */
  membersOf(files: FileValue[]): [name: string, entry: Entry][] {
    return files.flatMap(
      (file) =>
        [[file.basename as string, this.entryOf(file)], ...this.membersOf(file.secondaryFiles ?? [])] as [
          string,
          Entry,
        ][],
    );
  }

  /** Gives an adopted Directory its listing. One that it has stays. */
  list(directory: FileValue, depth: ListingDepth): void {
    if (directory.class !== 'Directory' || depth === 'no_listing') return;
    if (!directory.listing) {
      const folder = this.entryOf(directory);
      // Refuses one that is too large to list.
      if (depth === 'deep_listing') walk('', folder);
      directory.listing = [...(isFolder(folder) ? folder.entries : [])].sort(byName).map(([name, entry]) => ({
        ...fileValueOf(name, entry, `${directory.location?.replace(/\/$/, '')}/${pathAsReference(name)}`),
        ...(directory.path && { path: `${directory.path}/${name}`, dirname: directory.path }),
      }));
    }
    if (depth === 'deep_listing') for (const member of directory.listing) this.list(member, depth);
  }

  private shown(location: string): string {
    if (!location.startsWith('file://')) return withoutLogin(location);
    return this.showsPaths ? decodePercents(location.slice('file://'.length)) : nameIn(location);
  }

  private async adoptList(list: Value | undefined, key: string, access: Access): Promise<FileValue[] | undefined> {
    if (list === undefined || list === null) return undefined;
    if (Array.isArray(list) && list.every(isFileValue)) return (await this.adopt(list, access)) as FileValue[];
    throw new DataError(`expected a list of Files and Directories as "${key}", found ${shown(list)}`);
  }

  private async literal({ class: kind, contents }: FileValue): Promise<Entry> {
    if (kind === 'File' && typeof contents === 'string')
      return { blob: (await this.execution?.scratch.collect([contents])) ?? new MemoryBlob(contents) };
    throw new DataError(`expected a ${kind} with "location", "path" or "${kind === 'File' ? 'contents' : 'listing'}"`);
  }
}

export function fileValueOf(name: string, entry: Entry, location: string): FileValue {
  const kind = isFolder(entry) ? 'Directory' : 'File';
  return { class: kind, location, ...namesOf(kind, name), size: isFolder(entry) ? undefined : entry.blob.size };
}
