import { posix } from 'node:path';
import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { DataError, ServiceError } from '../../common/errors.js';
import { tooLarge } from '../../common/limits.js';
import type { CheckedRequest } from '../../execution/check-request.js';
import { checkedContent, deliverOutputs, folderContent } from '../../execution/outputs.js';
import type { Content, OutputValue } from '../../execution/request.js';
import { typeOfFile } from '../../formats/media-types.js';
import type { Folder } from '../../formats/modules/directory/folder.js';
import type { OutputDescription } from '../../process/description.js';
import { pathAsReference } from '../document/locations.js';
import { type Entry, type FileEntry, isFolder, walk } from '../files/entries.js';
import { Layout } from '../files/lay-out.js';
import { indentedJson, textOf } from '../json.js';
import type { Field, Process } from '../model.js';
import type { Run } from '../run.js';
import { stageOut } from '../stac/stage-out.js';
import { withoutNull } from '../types.js';
import { type Fields, type FileValue, fieldOf, filesIn, isFields, isFileValue, type Value } from '../values.js';
import { eoapTypeOf } from './eoap.js';
import { mediaTypeOf } from './media-types.js';

/** In the folder of a value that is more than its files. */
const VALUE_FILE = 'value.json';

/** An output object as the outputs of a job. The outputs of the description are those of the process, in order. */
export async function deliver(
  { definition, outputs }: CheckedRequest,
  process: Process,
  object: Fields,
  run: Run,
): Promise<OutputValue[]> {
  const fieldFor = ({ title }: OutputDescription): Field =>
    process.outputs[definition.output.findIndex((each) => each.title === title)] as Field;
  const planned = outputs.map((output) => {
    const file = fieldOf(object, fieldFor(output.definition).id);
    if (!isFileValue(file) || file.class !== 'File' || !output.choice) return output;
    // Only now is it known what the file is called, and perhaps what it is.
    const { mimeTypes, mimeType } = output.definition;
    const own =
      (mimeType && !mimeTypes ? output.choice.mimeType : mediaTypeOf(String(file.format))) ??
      typeOfFile(file.basename as string);
    const name = file.basename as string;
    return {
      ...output,
      definition: { ...output.definition, fileName: name },
      fileName: name.replace(/^[.-]/, '_'),
      choice: { ...output.choice, mimeType: own },
    };
  });
  const read = (output: OutputDescription): Promise<Content | undefined> =>
    contentOf(output, fieldFor(output), fieldOf(object, fieldFor(output).id), run).catch((error: unknown) => {
      if (!(error instanceof DataError)) throw error;
      throw new ServiceError(
        'invalidOutput',
        `The output "${output.title}" is invalid: ${error.message}.`,
        output.title,
      );
    });
  return deliverOutputs(planned, read, run.execution);
}

async function contentOf(
  output: OutputDescription,
  field: Field,
  value: Value,
  run: Run,
): Promise<Content | undefined> {
  const { store, execution } = run;
  const { title, type, optional } = output;
  if (value === null) {
    if (!optional) execution.note(`The output "${title}" is null, so it is left out.`);
    return undefined;
  }
  if (isFileValue(value) && value.class === 'File' && type === 'file' && !value.secondaryFiles?.length)
    return checkedContent(output, (store.entryOf(value) as FileEntry).blob, execution);
  if (filesIn(value).length || type === 'directory') {
    const places = new Map<string, number[]>();
    const entries = await entriesOf(value, run, places);
    const folder = flattened(entries, title, run);
    const { files, folders } = output.stac
      ? await stageOut(folder, isFileValue(value) ? [''] : [...entries.keys()], title, execution)
      : folder;
    const parents = new Set([...folders, ...files.keys()].map((path) => posix.dirname(path)));
    const empty = folders.filter((path) => !parents.has(path));
    const content = await folderContent(title, files, empty, execution);
    for (const member of output.listOf === 'file' ? (content.members ?? []) : [])
      member.places = places.get(member.name);
    return content;
  }
  if (type === 'file') throw new DataError(`expected a File, found ${textOf(value).slice(0, 120)}`);
  const eoap = isFields(value) && eoapTypeOf(withoutNull(field.type));
  const text =
    type === 'json' || type === 'geojson'
      ? indentedJson(value)
      : eoap === 'bbox'
        ? edgesOf(value as Fields)
        : textOf(eoap ? fieldOf(value as Fields, 'value') : value);
  return checkedContent(output, new MemoryBlob(text), execution);
}

function edgesOf({ bbox }: Fields): string {
  const numbers = (Array.isArray(bbox) ? bbox : []).map(textOf);
  const half = numbers.length / 2;
  return [numbers[0], numbers[half], numbers[1], numbers[half + 1]].join(' ');
}

/** A Directory is its content. Of any other value, the files lie side by side, and `places` gets their order by path. */
async function entriesOf(value: Value, { store }: Run, places: Map<string, number[]>): Promise<Map<string, Entry>> {
  if (isFileValue(value) && value.class === 'Directory')
    return (store.entryOf(value) as { entries: Map<string, Entry> }).entries;
  const layout = new Layout(store, async (path) => path === VALUE_FILE);
  const describe = async (
    { class: kind, basename, format, secondaryFiles }: FileValue,
    folder: string,
  ): Promise<Fields> => ({
    ...{ class: kind, location: pathAsReference(posix.join(folder, basename as string)), format },
    secondaryFiles: secondaryFiles && (await Promise.all(secondaryFiles.map((each) => describe(each, folder)))),
  });
  const described = await layout.add(value, describe);
  for (const [at, file] of [described].flat().entries()) {
    const path = isFileValue(file) ? decodeURIComponent(String(file.location)) : '';
    places.set(path, [...(places.get(path) ?? []), at]);
  }
  const isOnlyFiles = [value].flat().every(isFileValue);
  return isOnlyFiles
    ? layout.entries
    : layout.entries.set(VALUE_FILE, { blob: new MemoryBlob(indentedJson(described)) });
}

function flattened(entries: Map<string, Entry>, title: string, { execution: { limits } }: Run): Folder {
  const [folders, files] = [[] as string[], new Map<string, DataBlob>()];
  let bytes = 0;
  for (const [path, entry] of walk('', { entries }).slice(1)) {
    if (isFolder(entry)) folders.push(path);
    else files.set(path, entry.blob);
    bytes += isFolder(entry) ? 0 : entry.blob.size;
  }
  if (bytes > limits.maxOutput) throw tooLarge(`The output "${title}"`, limits, 'maxOutput', title);
  return { folders, files };
}
