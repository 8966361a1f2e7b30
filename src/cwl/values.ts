/** An integer that a double cannot hold is a bigint, so that it keeps its digits. */
export type Value = null | boolean | number | bigint | string | Value[] | Fields;

export interface Fields {
  [name: string]: Value | undefined;
}

/** A File or a Directory. Once a FileStore has adopted it, it has a `location` and a `basename`. */
export interface FileValue extends Fields {
  class: 'File' | 'Directory';
  location?: string;
  path?: string;
  basename?: string;
  format?: string;
  contents?: string;
  listing?: FileValue[];
  secondaryFiles?: FileValue[];
}

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isFileValue(value: unknown): value is FileValue {
  return isFields(value) && (value.class === 'File' || value.class === 'Directory');
}

/** A name such as "constructor" is a field like any other. */
export function fieldOf(fields: Fields, name: string): Value {
  return Object.hasOwn(fields, name) ? (fields[name] ?? null) : null;
}

export function narrowed(integer: bigint): number | bigint {
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}

/** The Files and Directories in a value, without those inside them. */
export function filesIn(value: Value | undefined): FileValue[] {
  if (isFileValue(value)) return [value];
  return typeof value === 'object' && value ? Object.values(value).flatMap(filesIn) : [];
}

/** Also their secondary files and the members of their listings. */
export function allFilesIn(value: Value | undefined): FileValue[] {
  return filesIn(value).flatMap((file) => [file, ...allFilesIn(file.secondaryFiles), ...allFilesIn(file.listing)]);
}

/** A copy of the value in which each of `filesIn` is replaced, one after another. */
export async function mapFiles(value: Value, change: (file: FileValue) => Promise<FileValue>): Promise<Value> {
  if (isFileValue(value)) return change(value);
  if (typeof value !== 'object' || value === null) return value;
  const parts: [string, Value][] = [];
  for (const [key, part = null] of Object.entries(value))
    parts.push([key, typeof part === 'object' ? await mapFiles(part, change) : part]);
  return Array.isArray(value) ? parts.map(([, part]) => part) : Object.fromEntries(parts);
}

/** The fields that follow from a file's name. Leading dots start no extension. */
export function namesOf(kind: FileValue['class'], basename: string): Fields {
  if (kind === 'Directory') return { basename };
  const nameext = /^\.*[^.].*(\.[^.]*)$/s.exec(basename)?.[1] ?? '';
  return { basename, nameroot: basename.slice(0, basename.length - nameext.length), nameext };
}
