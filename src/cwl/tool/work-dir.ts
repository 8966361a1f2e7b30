import { posix } from 'node:path';
import { DataError, quote } from '../../common/errors.js';
import { isWithin } from '../../common/paths.js';
import { type Context, faultAt } from '../expressions/evaluator.js';
import { shown, textOf } from '../json.js';
import type { CommandLineTool, WorkDirItem } from '../model.js';
import type { Run } from '../run.js';
import { allFilesIn, type FileValue, isFields, isFileValue, type Value } from '../values.js';

/** One thing that InitialWorkDirRequirement asks for: a file or a folder, or the text of a new file. */
export interface Placement {
  path: string;
  content: FileValue | string;
  writable: boolean;
}

const isFiles = (value: Value): value is FileValue | FileValue[] =>
  isFileValue(value) || (Array.isArray(value) && value.length > 0 && value.every(isFileValue));

export async function workDirOf(
  tool: CommandLineTool,
  context: Context,
  outdir: string,
  run: Run,
): Promise<Placement[]> {
  const { store, evaluator } = run;
  const placements: Placement[] = [];
  const inputs = new Map(allFilesIn(context.inputs).map((file) => [file.path, file.location]));

  const pathOf = (name: string): string => {
    const path = posix.resolve(outdir, name);
    if (path !== outdir && isWithin(path, outdir)) return path;
    if (!posix.isAbsolute(name) || path === outdir)
      throw new DataError(`expected a name inside the working directory, found ${quote(name)}`);
    if (tool.requirements.DockerRequirement?.isHint === false) return path;
    throw new DataError(`the absolute path ${quote(name)} needs DockerRequirement under "requirements"`);
  };
  const place = async (
    entry: Value,
    name: Value | undefined,
    writable: boolean,
    isTrusted = run.isUsersOwn,
  ): Promise<void> => {
    if (entry === null || (Array.isArray(entry) && entry.length === 0 && !name)) return;
    if (name !== undefined && name !== null && typeof name !== 'string')
      throw new DataError(`expected a string as "entryname", found ${shown(name)}`);
    if (!isFiles(entry)) {
      if (!name) throw new DataError(`expected a File, a Directory, or an "entryname" for the text ${shown(entry)}`);
      return void placements.push({ path: pathOf(name), content: textOf(entry), writable });
    }
    if (name && Array.isArray(entry)) throw new DataError('a list of files cannot have an "entryname"');
    // An expression may name an input by its path alone.
    for (const file of allFilesIn(entry)) file.location ??= inputs.get(file.path);
    for (const content of (await store.adopt([entry].flat(), {
      input: 'InitialWorkDirRequirement',
      isTrusted,
    })) as FileValue[])
      placements.push({
        path: pathOf(name || (content.basename as string)),
        content,
        writable: writable || content.writable === true,
      });
  };
  const placeAll = async (value: Value, isTrusted?: boolean): Promise<void> => {
    if (Array.isArray(value)) for (const each of value) await placeAll(each, isTrusted);
    else if (value === null || isFileValue(value)) await place(value, undefined, false, isTrusted);
    else if (isFields(value) && value.entry !== undefined)
      await place(value.entry, value.entryname, value.writable === true);
    else throw new DataError(`expected a File, a Directory or an object with "entry", found ${shown(value)}`);
  };
  const evaluate = async (item: WorkDirItem): Promise<void> => {
    if ('files' in item) return placeAll(item.files, true);
    if ('expression' in item) return placeAll(await evaluator.value(item.expression, context));
    // Here white space around an expression is part of the file's text.
    const parts = await evaluator.parts(item.entry, context);
    const name = item.entryname && (await evaluator.value(item.entryname, context));
    const entry = parts.length === 1 ? (parts[0] as Value) : evaluator.joined(item.entry, parts);
    return isFields(entry) && !isFileValue(entry) && entry.entry !== undefined && !name
      ? placeAll(entry)
      : place(entry, name, item.writable);
  };

  for (const item of tool.requirements.InitialWorkDirRequirement?.items ?? [])
    await evaluate(item).catch((error: unknown) => {
      const where = 'files' in item ? item : 'expression' in item ? item.expression : item.entry;
      throw error instanceof DataError ? faultAt(where, error.message) : error;
    });
  return placements;
}
