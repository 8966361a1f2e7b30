import type { DataBlob } from '../blob/blob.js';
import { DataError, DataTooLarge, quote, ServiceError } from '../common/errors.js';
import { encodeBase64 } from '../formats/base64.js';
import { detectFormat } from '../formats/detect.js';
import type { Format } from '../formats/format.js';
import { typeOfFile } from '../formats/media-types.js';
import { datasetSuffixOf } from '../formats/modules/directory/wrapper.js';
import { stac } from '../formats/modules/stac.js';
import { zipOfFiles } from '../formats/modules/zip.js';
import { withNullForNonFinite } from '../formats/non-finite.js';
import { rethrowAt } from '../formats/problems.js';
import { CATALOG_FILE, publishedCatalog } from '../formats/stac.js';
import { zip } from '../formats/zip.js';
import { isComplex, isDirectory, type OutputDescription } from '../process/description.js';
import { ownFormat } from '../process/offers.js';
import type { PlannedOutput } from './check-request.js';
import { type Execution, schemaOf } from './context.js';
import { layerOf, mapValue } from './layers.js';
import type { Content, OutputValue, RequestedOutput } from './request.js';
import { readSimpleOutput } from './simple-outputs.js';

/** Each such file is a blob of its own, and a line in the job's record. */
const MOST_WITH_URLS = 10_000;

/** The planned outputs, named and in the formats asked for. One that `read` gives nothing for is left out. */
export async function deliverOutputs<Output extends OutputDescription>(
  planned: PlannedOutput<Output>[],
  read: (output: Output) => Promise<Content | undefined>,
  execution: Execution,
  extras?: (asked: RequestedOutput) => Promise<Partial<OutputValue>>,
): Promise<OutputValue[]> {
  const contents = new Map<OutputDescription, Content | undefined>();
  const converted = new Map<string, DataBlob>();
  const values: OutputValue[] = [];
  for (const each of planned) {
    const { definition: output, asked, choice, fileName } = each;
    if (!contents.has(output)) contents.set(output, await read(output));
    const content = contents.get(output);
    if (!content) continue;
    const catalog = await asCatalog(each, content, values, execution);
    if (catalog) {
      values.push(catalog);
      continue;
    }
    // The path of a `file` may turn out to be a folder.
    const isUnplannedZip = content.members && choice?.format !== zipOfFiles;
    const format = isUnplannedZip ? zipOfFiles : choice?.format;
    const key = `${output.title}\0${format?.name}`;
    const data = format?.map
      ? content.blob
      : (converted.get(key) ?? (await inFormat(output, content, format, execution)));
    converted.set(key, data);
    const layer = await layerOf(output, format?.map ? content.format : format);
    const blob = layer && format?.map ? await mapValue(output, { ...layer, blob: data }, format, execution) : data;

    const base64 = choice?.base64 ?? false;
    // A name from the definition keeps its own suffix, unless the content is no longer what the program wrote.
    const isAsWritten = !content.members && format?.name === content.format?.name;
    const ownSuffix = isAsWritten ? /\.(\w+)$/.exec(output.fileName ?? '')?.[1] : undefined;
    const extension = (ownSuffix ?? format?.extension ?? 'txt') + (base64 ? '.base64' : '');
    const givenName = fileName ?? output.title + (isDirectory(output) ? datasetSuffixOf(output.path ?? '') : '');
    values.push({
      id: output.title,
      label: output.label,
      type: output.type,
      blob: base64 ? await execution.scratch.collect(encodeBase64(blob.chunks())) : blob,
      box: content.box,
      members: content.members,
      fileName: freeName(givenName, extension, values),
      givenName,
      mimeType: isUnplannedZip ? zipOfFiles.mimeTypes[0] : (choice?.mimeType ?? 'text/plain'),
      askedMimeType: asked.mimeType,
      askedEncoding: asked.encoding,
      schema: format?.schema,
      syntax: format?.syntax,
      base64,
      uom: output.uom,
      layer: layer && (base64 || blob !== data ? { ...layer, blob: data } : layer),
      isMap: format?.map && true,
      byReference: asked.byReference ?? false,
      ...(await extras?.(asked)),
    });
  }
  return values;
}

/** A folder with a STAC catalogue is given as that, if the caller has named no other format and its files get URLs. */
async function asCatalog(
  { definition: output, asked, choice }: PlannedOutput,
  { members }: Content,
  others: OutputValue[],
  { publishing, limits }: Execution,
): Promise<OutputValue | undefined> {
  const isAsked = choice?.format === stac;
  if (!output.stac || !(isAsked || (publishing && !asked.mimeType && !choice?.base64))) return undefined;
  const { title, label, type } = output;
  const own = members?.find(({ name }) => name === CATALOG_FILE)?.blob;
  const fileName = freeName(title, 'json', others);
  try {
    if (!publishing) throw new DataError('its files have no URLs here for a catalogue to link to');
    if (!members) throw new DataError(`it has over ${MOST_WITH_URLS} files, which therefore have no URLs`);
    if (!own) throw new DataError(`it has no ${CATALOG_FILE}`);
    const blob = await publishedCatalog(own, publishing.membersUrl(fileName), limits.maxDepth).catch((error: unknown) =>
      rethrowAt(CATALOG_FILE, error),
    );
    return {
      ...{ id: title, label, type, blob, members, fileName, givenName: title, askedMimeType: asked.mimeType },
      ...{ mimeType: stac.mimeTypes[0], syntax: 'json', base64: false },
      byReference: asked.byReference ?? !publishing.isRaw,
    };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    if (!isAsked) return undefined;
    const message = `The output "${title}" cannot be given as STAC: ${error.message}. Ask for it as a zip.`;
    throw new ServiceError('invalidOutput', message, title);
  }
}

/** A zip of the files, each of which also gets a URL. */
export async function folderContent(
  title: string,
  files: Map<string, DataBlob>,
  emptyFolders: string[],
  { scratch, note }: Execution,
): Promise<Content> {
  // Unpacked on Windows, such a name would be a path.
  const unfit = [...files.keys(), ...emptyFolders].find((name) => /\\|^[a-z]:/i.test(name));
  if (unfit) throw new DataError(`the name ${quote(unfit)} cannot stand in a zip`);
  const blob = await zip(files, scratch, emptyFolders);
  if (files.size <= MOST_WITH_URLS)
    return { blob, members: [...files].map(([name, member]) => ({ name, blob: member, mimeType: typeOfFile(name) })) };
  note(`"${title}" has over ${MOST_WITH_URLS} files, so they have no URLs of their own.`);
  return { blob };
}

function freeName(title: string, extension: string, taken: OutputValue[]): string {
  const stem = title.replace(/[^\w.-]/g, '_').replace(new RegExp(`\\.${extension}$`), '');
  for (let count = 1; ; count++) {
    const name = `${stem}${count === 1 ? '' : `-${count}`}.${extension}`;
    if (!taken.some(({ fileName }) => fileName.toLowerCase() === name.toLowerCase())) return name;
  }
}

async function inFormat(
  { title }: OutputDescription,
  content: Content,
  wanted: Format | undefined,
  execution: Execution,
): Promise<DataBlob> {
  const { blob, format } = content;
  if (!format || !wanted || format.name === wanted.name) return blob;
  const { scratch, signal, note } = execution;
  return execution.converter
    .convert(blob, format, wanted, { name: title, scratch, signal, note })
    .catch((error: unknown) => {
      if (!(error instanceof DataError)) throw error;
      throw new ServiceError('invalidOutput', `The output "${title}" was produced, but ${error.message}.`, title);
    });
}

/** Throws a DataError unless the blob is a value of the output's type. */
export async function checkedContent(
  output: OutputDescription,
  blob: DataBlob,
  execution: Execution,
): Promise<Content | undefined> {
  if (!isComplex(output.type)) return readSimpleOutput(output, blob, execution.note);
  const own = ownFormat(output);
  const format = await detectFormat(blob, [own, ...(own.program?.dialects ?? [])], own);
  const { validator, definition, signal, scratch } = execution;
  const note = (message: string): void => execution.note(`"${output.title}": ${message}`);
  const checked = async (content: DataBlob): Promise<Content> => {
    const { warnings = [] } = await validator.check(content, format, schemaOf(definition, output), signal);
    warnings.forEach(note);
    return { blob: content, format };
  };
  return checked(blob).catch(async (error: unknown) => {
    if (format.syntax !== 'json' || !(error instanceof DataError) || error instanceof DataTooLarge) throw error;
    const words = new Set<string>();
    const mended = await scratch.collect(withNullForNonFinite(blob.chunks(), (word) => words.add(word)));
    if (words.size === 0) throw error;
    note(`JSON has no ${[...words].join(' or ')}, which became null.`);
    return checked(mended);
  });
}
