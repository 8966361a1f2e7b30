import { DataError, quote, ServiceError } from '../common/errors.js';
import { formatSize } from '../common/limits.js';
import { isRemote, pathAsReference } from './document/locations.js';
import { type Context, faultAt } from './expressions/evaluator.js';
import { hasExpression } from './expressions/scan.js';
import type { FileEntry } from './files/entries.js';
import { type Access, fileValueOf, nameIn } from './files/store.js';
import { shown } from './json.js';
import type { Field, ListingDepth, Loading, Process, Type } from './model.js';
import type { Run } from './run.js';
import { typeFor } from './types.js';
import { type Fields, type FileValue, fieldOf, filesIn, isFileValue, type Value } from './values.js';

const MOST_CONTENTS = 64 * 1024;

/** Each File and Directory of a value that fits the field, with the innermost field that it is under. */
export function filesByField(field: Field, value: Value, type: Type = field.type): [FileValue, Field][] {
  const own = typeFor(type, value);
  if (own?.kind === 'array') return (value as Value[]).flatMap((item) => filesByField(field, item, own.items));
  if (own?.kind === 'record')
    return own.fields.flatMap((inner) => filesByField(inner, fieldOf(value as Fields, inner.id)));
  return filesIn(value).map((file) => [file, field]);
}

export function listingDepth(
  { loadListing }: Loading,
  { requirements, version }: Pick<Process, 'requirements' | 'version'>,
): ListingDepth {
  return (
    loadListing ?? requirements.LoadListingRequirement?.depth ?? (version === 'v1.0' ? 'deep_listing' : 'no_listing')
  );
}

/** Before v1.2, the standard wants the start of a larger file. */
export async function loadContents(file: FileValue, { version }: Process, { store, execution }: Run): Promise<void> {
  if (file.class !== 'File') return;
  const { blob } = store.entryOf(file) as FileEntry;
  const isCut = blob.size > MOST_CONTENTS;
  const tooLarge = `${shown(file)} has ${formatSize(blob.size)}, and loadContents reads ${formatSize(MOST_CONTENTS)} at most`;
  if (isCut && version === 'v1.2') throw new DataError(tooLarge);
  if (isCut) execution.note(`Only the start of a file was read: ${tooLarge}.`);
  const bytes = await blob.slice(0, MOST_CONTENTS);
  try {
    file.contents = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes, { stream: isCut });
  } catch {
    throw new DataError(`${shown(file)} is not UTF-8 text, which loadContents needs`);
  }
}

export interface SecondarySearch {
  isRequiredByDefault: boolean;
  /** The file that lies beside the primary one under this name. */
  beside(name: string, isRequired: boolean): Promise<FileValue | undefined>;
  /** A file that an expression has given. */
  adopt(file: FileValue): Promise<FileValue | undefined>;
}

/** Each "^" takes an extension off the name, and the rest is added to it. */
export function secondaryName(name: string, pattern: string): string {
  return pattern.startsWith('^') ? secondaryName(name.replace(/\.[^.]*$/, ''), pattern.slice(1)) : name + pattern;
}

/** Adds to a File those of the field's secondary files that it lacks. */
export async function addSecondaryFiles(
  file: FileValue,
  field: Field,
  context: Context,
  run: Run,
  search: SecondarySearch,
): Promise<void> {
  if (file.class !== 'File' || field.secondaryFiles.length === 0) return;
  const all = [...(file.secondaryFiles ?? [])];
  for (const { pattern, required } of field.secondaryFiles) {
    const said = required && (await run.evaluator.value(required, context, file));
    if (required && said !== null && typeof said !== 'boolean')
      throw faultAt(required, `expected true or false, found ${shown(said as Value)}`);
    const isRequired = required ? said === true : search.isRequiredByDefault;
    const written = String(pattern.written);
    const isPattern = !hasExpression(written);
    const named = isPattern
      ? secondaryName(file.basename as string, written)
      : await run.evaluator.value(pattern, context, file);
    for (const each of Array.isArray(named) ? named : [named]) {
      if (each === null || each === '' || all.some(({ basename }) => basename === each)) continue;
      if (typeof each !== 'string' && !isFileValue(each))
        throw faultAt(pattern, `expected a name, a File or a Directory, found ${shown(each)}`);
      // The primary file may have been given another name than the one that it lies under.
      const original = isPattern && secondaryName(nameIn(file.location as string), written);
      const found =
        typeof each !== 'string'
          ? await search.adopt(each)
          : (original && original !== each && (await search.beside(original, false))) ||
            (await search.beside(each, isRequired));
      if (!found && isRequired)
        throw new DataError(
          `${shown(file)} lacks its secondary file ${typeof each === 'string' ? quote(each) : shown(each.basename ?? each.path ?? null)}`,
        );
      if (!found) continue;
      const wanted =
        typeof each === 'string'
          ? await run.store.adoptFile({ ...found, basename: each.split('/').at(-1) }, { input: field.id })
          : found;
      // An expression may rename one that is there already.
      const before = all.findIndex(
        ({ location, basename }) =>
          basename === wanted.basename || (typeof each !== 'string' && location === wanted.location),
      );
      all.splice(before < 0 ? all.length : before, 1, wanted);
    }
  }
  file.secondaryFiles = all;
}

/** For an input: what lies beside a file where it came from. */
export function searchAtSource(
  file: FileValue,
  access: Access,
  { store, execution, isUsersOwn }: Run,
): SecondarySearch {
  return {
    isRequiredByDefault: true,
    adopt: (given) => store.adoptFile(given, { ...access, isTrusted: isUsersOwn }),
    async beside(name, isRequired) {
      // An expression may have made the name from a caller's text.
      if (!URL.canParse(file.location as string) || name.split('/').includes('..')) return undefined;
      const location = new URL(`./${pathAsReference(name)}`, file.location).href;
      const entry = await store.load(location, 'File', access).catch((error: unknown) => {
        if (isRequired || !isRemote(location) || !(error instanceof ServiceError) || error.code !== 'dataNotAccessible')
          throw error;
        execution.note(`An optional secondary file is left out. ${error.message}`);
      });
      return entry ? fileValueOf(nameIn(location), entry, location) : undefined;
    },
  };
}
