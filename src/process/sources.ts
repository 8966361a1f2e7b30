import { readdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { CWL_FILE } from '../common/config-file.js';
import { messageOf } from '../common/errors.js';
import type { Definition } from './definition.js';
import { type Ceilings, DEFINITION_LABEL, readImageDefinitions } from './image-definitions.js';
import { isOtherData, type LoadReport, loadDefinition } from './load.js';

/** A file or an image. It is read again when its stamp has changed. */
export interface SourceEntry {
  name: string;
  stamp: string;
  read(): LoadReport[] | Promise<LoadReport[]>;
  /** Any other entry may take its names, without a complaint. */
  overridable?: true;
}

/** A place where definitions are found. It is asked again for each reload, so listing must be cheap. */
export type Source = () => Promise<SourceEntry[]>;

/** A source that counts its changes, and can give what it had at an earlier count. */
export interface RevisedSource {
  /** Gives the newest revision that it knows after looking. */
  refresh(): Promise<number>;
  reportsAt(revision: number): LoadReport[];
  /** The last definitions of the programs that it has had. */
  retired(): Definition[];
}

/** Reads a file that is a workflow or CWL, and gives nothing for any other. */
export type OtherLoader = (file: string) => Promise<LoadReport | undefined>;

/** Each path is a definition file, or a folder whose own JSON, YAML and CWL files may be. */
export function fileSource(paths: string[], loadOther?: OtherLoader): Source {
  const parts = new Map<string, string[]>();
  const stampOf = (file: string): Promise<string | undefined> =>
    stat(file).then(
      ({ ino, size, ctimeMs }) => `${ino} ${size} ${ctimeMs}`,
      () => undefined,
    );
  const entryOf = async (file: string): Promise<SourceEntry[]> => {
    const read = async (): Promise<LoadReport[]> => {
      const reports = await reportsOf(file, paths, loadOther);
      parts.set(
        file,
        reports.flatMap((report) => report.parts ?? []).filter((part) => part !== resolve(file)),
      );
      return reports;
    };
    const stamps = await Promise.all([file, ...(parts.get(file) ?? [])].map(stampOf));
    return stamps[0] ? [{ name: file, stamp: stamps.join(), read }] : [];
  };
  return async () => (await Promise.all((await definitionFiles(paths)).map(entryOf))).flat();
}

/** A file that was named itself is never passed over. */
export async function reportsOf(file: string, named: string[], loadOther?: OtherLoader): Promise<LoadReport[]> {
  const other = await loadOther?.(file);
  if (other) return [other];
  return named.includes(file) || !(CWL_FILE.test(file) || isOtherData(file)) ? [loadDefinition(file)] : [];
}

/** Those of all files at the paths. */
export async function reportsAt(paths: string[], named: string[], loadOther?: OtherLoader): Promise<LoadReport[]> {
  return (await Promise.all((await definitionFiles(paths)).map((file) => reportsOf(file, named, loadOther)))).flat();
}

/** An image that is away for a while, or whose engine is, keeps the definitions that it had. */
export function imageSource(
  image: string,
  inspect: (image: string) => Promise<{ id: string; labels: Record<string, string> }>,
  ceilings: Ceilings,
): Source {
  const name = `image ${image}`;
  let last: SourceEntry | undefined;
  return async () => {
    try {
      const { id, labels } = await inspect(image);
      last = { name, stamp: id, read: () => readImageDefinitions(image, labels[DEFINITION_LABEL], ceilings) };
      return [last];
    } catch (error) {
      return [last ?? { name, stamp: '', read: () => [{ file: name, problems: [messageOf(error)], warnings: [] }] }];
    }
  };
}

/** An operator's own process of the same name wins over a built-in one. */
export function builtinSource(definitions: Definition[], name = 'builtin'): Source {
  const read = (): LoadReport[] =>
    definitions.map((definition) => ({ file: name, definition, problems: [], warnings: [] }));
  return async () => [{ name, stamp: '', read, overridable: true }];
}

/** For a command: read once, and with a report for a path that cannot be read. */
export async function loadDefinitions(paths: string[], loadOther?: OtherLoader): Promise<Source> {
  return fixedSource(await reportsAt(paths, paths, loadOther));
}

export function fixedSource(reports: LoadReport[], name = 'given'): Source {
  return async () => [{ name, stamp: '', read: () => reports }];
}

export async function definitionFiles(paths: string[]): Promise<string[]> {
  return [...new Set((await Promise.all(paths.map(filesAt))).flat())];
}

async function filesAt(path: string): Promise<string[]> {
  const info = await stat(path).catch(() => undefined);
  if (!info?.isDirectory()) return [path];
  const names = (await readdir(path)).filter((name) => /^[^.].*\.(json|ya?ml|cwl)$/i.test(name));
  return names.sort().map((name) => join(path, name));
}
