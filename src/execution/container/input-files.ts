import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { DataBlob } from '../../blob/blob.js';
import { namingTheFile } from '../../formats/identify.js';
import { extensionFor } from '../../formats/media-types.js';
import { NoArchive } from '../../formats/modules/directory/folder.js';
import { withoutArchiveSuffix, withoutWrapper } from '../../formats/modules/directory/wrapper.js';
import type { UnpackLimit } from '../../formats/zip.js';
import type { InputDefinition } from '../../process/definition.js';
import { type Description, isDirectory } from '../../process/description.js';
import { fileSetOf, ownFormat } from '../../process/offers.js';
import type { Invocation } from '../../runtime/invocation.js';
import type { Execution } from '../context.js';
import { callersName, extensionOf, safeName } from '../file-names.js';
import { inputError } from '../input-errors.js';
import { contentOf, type FileFacts, type ReadyInputs, type ReadyValue } from '../simple-values.js';

/** Where an input's data is written. A made-up name has a hash in it, so that it hides no file of the image. */
export function inputPath(definition: Description, input: InputDefinition, index: number, value: FileFacts): string {
  if (input.useAs === 'file') return (input.path as string).replace(/\/+$/, '');
  const hash = createHash('sha256').update(`${definition.title}\0${input.title}`).digest('hex').slice(0, 8);
  const madeUp = `${input.title.replace(/\W/g, '_').slice(0, 60)}_${hash}_${index + 1}`;
  const kept = input.keepExtension ? extensionOf(value) : undefined;
  const chosen = value.mimeType && extensionFor(value.mimeType);
  const own = isDirectory(input) ? input.extension : (input.extension ?? chosen ?? ownFormat(input).extension);
  const extension = fileSetOf(input)?.extension ?? kept ?? own;
  const ending = (stem: string): string => (extension ? `${stem}.${extension}` : stem);
  if (!input.keepName) return ending(madeUp);
  // In a folder of its own, a caller's name can meet no other file.
  const name = safeName(isDirectory(input) ? withoutArchiveSuffix(callersName(value)) : callersName(value));
  const isAsSent = input.type === 'file' || isDirectory(input);
  return `${madeUp}/${!name ? ending(safeName(input.title)) : isAsSent ? name : ending(posix.parse(name).name)}`;
}

/** The files and folders that a run's inputs become. A folder's own name, where its archive has one, goes into its value. */
export async function inputFiles(
  definition: Description,
  inputs: ReadyInputs<InputDefinition>,
  execution: Execution,
): Promise<Pick<Invocation, 'files' | 'folders' | 'readOnly'>> {
  const { scratch, limits } = execution;
  const limit = { bytes: limits.maxInput, flag: '--max-input' };
  const files = new Map<string, DataBlob>();
  const folders: string[] = [];
  const readOnly = new Set<string>();
  const place = async (input: InputDefinition, index: number, value: ReadyValue & FileFacts): Promise<void> => {
    const blob = contentOf(value);
    const folder = isDirectory(input) ? await folderOf(input, value, limit, execution) : undefined;
    value.fileName = folder?.name ?? value.fileName;
    const path = inputPath(definition, input, index, value);
    if (input.keepName) folders.push(posix.dirname(path));
    if (folder) for (const name of ['', ...folder.folders]) folders.push(posix.join(path, name));
    const members = folder && [...folder.files].map(([name, file]) => [posix.join(path, name), file] as const);
    for (const [name, file] of members ??
      (await fileSetOf(input)?.unpack(blob, path, scratch, limit)) ?? [[path, blob]]) {
      files.set(name, file);
      if (input.readOnly) readOnly.add(name);
    }
  };
  for (const [input, values] of inputs) {
    for (const [index, value] of values.entries()) {
      if (input.useAs !== 'file' && (input.useAs !== 'commandLineArgument' || 'words' in value)) continue;
      await place(input, index, value).catch((error) => Promise.reject(inputError(input, error)));
    }
  }
  return { files, folders, readOnly };
}

async function folderOf(
  input: InputDefinition,
  value: ReadyValue & FileFacts,
  limit: UnpackLimit,
  { scratch, signal, note }: Execution,
): Promise<ReturnType<typeof withoutWrapper>> {
  const { unpackFolder } = await import('../../formats/modules/directory/unpack.js');
  const [blob, format] = [contentOf(value), ownFormat(input)];
  try {
    const folder = await unpackFolder(blob, { scratch, signal, limit });
    return value.isOwnResult
      ? folder
      : withoutWrapper(folder, callersName(value), (text) => note(`"${input.title}": ${text}`));
  } catch (error) {
    throw error instanceof NoArchive ? await namingTheFile(error, blob, format, [format]) : error;
  }
}
