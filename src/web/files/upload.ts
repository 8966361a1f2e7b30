import { blobToBase64 } from '../api/base64.js';
import type { Parameter } from '../api/types.js';
import type { FileEntry } from '../form/draft.js';
import { fileSize } from '../ui/words.js';
import type { PickedFile } from './picked.js';
import { zip } from './zip.js';

/** Its base64 must fit in a request of the default size, and in one string. */
const MAX_UPLOAD = 190 * 2 ** 20;
const ARCHIVE = /\.(zip|tar|tgz|gz)$/i;
const JSON_FILE = /\.(geo)?json$/i;

function checkSize(name: string, files: PickedFile[]): void {
  if (files.reduce((sum, { file }) => sum + file.size, 0) > MAX_UPLOAD)
    throw new Error(`${name} has over ${fileSize(MAX_UPLOAD)}. Give its URL instead.`);
}

async function readFile(picked: PickedFile, listed: string[]): Promise<FileEntry> {
  const { name, type } = picked.file;
  checkSize(name, [picked]);
  const base64 = await blobToBase64(picked.file).catch(() => {
    throw new Error(`${name} could not be read.`);
  });
  return { kind: 'file', name, fileName: name, base64, mediaType: listed.find((each) => each === type) };
}

export async function packFiles(fileName: string, files: PickedFile[]): Promise<FileEntry> {
  checkSize(fileName, files);
  return { kind: 'file', fileName, base64: await blobToBase64(await zip(files)) };
}

/** The server takes a folder out of an archive of the same name, unless the name is a number, as a zoom level's is. */
function packFolder(name: string, files: PickedFile[]): Promise<FileEntry> {
  const inside = files.map(({ path, file }) => ({ path: path.slice(name.length + 1), file }));
  return packFiles(`${name}.zip`, /^\d+$/.test(name) ? inside : files);
}

/** The media types that a `file` input lists, if it has several. */
export function listedTypes({ 'x-dockwps': { type, formats = [] } }: Parameter): string[] {
  return type === 'file' && formats.length > 1 ? formats.map(({ mediaType }) => mediaType) : [];
}

/** What the user picked, as values of an input. */
export async function toEntries(files: PickedFile[], parameter: Parameter): Promise<FileEntry[]> {
  if (files.length === 0) throw new Error('The folder has no files.');
  const folders = [...new Set(files.map(({ path }) => /^([^/]+)\//.exec(path)?.[1]))];
  const read = (): Promise<FileEntry[]> => Promise.all(files.map((file) => readFile(file, listedTypes(parameter))));
  if (parameter['x-dockwps'].type !== 'directory') {
    if (folders.some(Boolean)) throw new Error('This input takes a file, not a folder.');
    return read();
  }
  const fits = (values: number): boolean => values === 1 || (parameter.maxOccurs ?? 1) !== 1;
  if (folders.every((name) => name !== undefined) && fits(folders.length)) {
    const filesIn = (name: string): PickedFile[] => files.filter(({ path }) => path.startsWith(`${name}/`));
    return Promise.all(folders.map((name) => packFolder(name, filesIn(name))));
  }
  const isWhole = ({ path }: PickedFile): boolean =>
    ARCHIVE.test(path) || (!!parameter['x-dockwps'].stac && JSON_FILE.test(path));
  const areWhole = !folders.some(Boolean) && files.every(isWhole);
  // Loose files become the content of one folder.
  return areWhole && fits(files.length) ? read() : [await packFiles('files.zip', files)];
}
