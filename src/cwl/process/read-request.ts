import { isUtf8 } from 'node:buffer';
import { DataError, DataTooLarge, quote } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { decodeText } from '../../common/text.js';
import type { CheckedRequest } from '../../execution/check-request.js';
import { callersName, safeName } from '../../execution/file-names.js';
import { inputError } from '../../execution/input-errors.js';
import { resolveInputs } from '../../execution/inputs.js';
import type { PendingValue } from '../../execution/request.js';
import { type CheckedValue, contentOf, type FileFacts, type ReadyValue } from '../../execution/simple-values.js';
import { extensionFor, isSameType } from '../../formats/media-types.js';
import type { InputDescription } from '../../process/description.js';
import { isRemote } from '../document/locations.js';
import { receiveFolder, referenceTo } from '../files/remote.js';
import { newLocation } from '../files/store.js';
import { parseValue, textOf } from '../json.js';
import type { Field, Process, Type } from '../model.js';
import type { Run } from '../run.js';
import { allFilesIn, type Fields, type FileValue, narrowed, type Value } from '../values.js';
import { formOf } from './describe.js';
import { boxValue, eoapTypeOf, geoJsonValue } from './eoap.js';
import { mediaTypeOf } from './media-types.js';

/** It is parsed on the event loop, and goes into every expression. */
const LARGEST_VALUE = 16 * 1024 * 1024;
const LONGEST_URL = 8192;

/** One value of one input. `key` tells it from the others, and is the same after a restart. */
type Given = { field: Field; input: InputDescription; value: CheckedValue; key: string };

/** The input object for a request of any protocol. The inputs of the description are those of the process, in order. */
export async function inputObjectOf(
  { definition, inputs }: CheckedRequest,
  process: Process,
  run: Run,
): Promise<Fields> {
  const object: [string, Value][] = [];
  for (const [input, values] of inputs) {
    const field = process.inputs[definition.input.indexOf(input)] as Field;
    const { item, isList } = formOf(field.type);
    const read: Value[] = [];
    for (const [index, value] of values.entries())
      read.push(
        await readValue({ field, input, value, key: `${field.id}/${index + 1}` }, item, run).catch((error: unknown) =>
          Promise.reject(inputError(input, error)),
        ),
      );
    object.push([field.id, isList ? read : (read[0] as Value)]);
  }
  return Object.fromEntries(object);
}

async function readValue(given: Given, item: Type | undefined, run: Run): Promise<Value> {
  const { input, value } = given;
  if (item?.kind === 'Directory') return directoryOf(given, (value as { pending: PendingValue }).pending, run);
  const ready = (await resolveInputs(new Map([[input, [value]]]), run.execution)).get(input)?.[0] as ReadyValue;
  if (item?.kind === 'File') return fileOf(given, ready, run);
  if (item && input.type === 'bbox') return boxValue(item, (ready as { words: string[] }).words);
  const blob = contentOf(ready);
  if (blob.size > LARGEST_VALUE)
    throw new DataTooLarge(`a value that is no File may have ${formatSize(LARGEST_VALUE)} at most`);
  const bytes = await blob.bytes();
  if (!isUtf8(bytes)) throw new DataError('it is not UTF-8 text');
  const text = input.type === 'string' ? String(bytes) : decodeText(bytes, 'utf-8');
  if (!item) return withOutsideFiles(parseValue(text, run.execution.limits.maxDepth));
  if (input.type === 'geojson') return geoJsonValue(item, parseValue(text, run.execution.limits.maxDepth) as Fields);
  if (eoapTypeOf(item)) return { value: text };
  return input.type === 'int'
    ? narrowed(BigInt(text))
    : input.type === 'double'
      ? Number(text)
      : input.type === 'boolean'
        ? text === 'true'
        : text;
}

/** A File in a caller's JSON is a URL or a literal. */
function withOutsideFiles(value: Value): Value {
  for (const file of allFilesIn(value)) {
    const location = file.location ?? file.path;
    if (location !== undefined && location !== null && !isRemote(textOf(location)))
      throw new DataError(
        `expected an http, https or s3 URL as a ${file.class}'s location, found ${quote(textOf(location))}: a request cannot name the server's files`,
      );
  }
  return value;
}

function fileOf({ field, input, value, key }: Given, ready: ReadyValue & FileFacts, { store }: Run): FileValue {
  const mimeType = ready.mimeType ?? input.mimeType;
  const basename = safeName(callersName(ready)) || `${safeName(field.id)}.${mimeType ? extensionFor(mimeType) : 'dat'}`;
  const source = 'pending' in value && value.pending.kind === 'reference' ? value.pending : undefined;
  // Secondary files are looked for beside a plain URL.
  const location =
    source?.method === 'GET' && source.headers.length === 0 && !source.collection && field.secondaryFiles.length
      ? source.href
      : newLocation(`${key}/${basename}`, 'input');
  store.add(location, { blob: contentOf(ready) });
  const formats = field.formats.map(({ written }) => String(written)).filter((name) => !name.includes('$'));
  const format =
    formats.length === 1
      ? formats[0]
      : formats.find((name) => mimeType && isSameType(mediaTypeOf(name) ?? '', mimeType));
  return { class: 'File', location, basename, format };
}

async function directoryOf(
  { field, input, key }: Given,
  value: PendingValue,
  { store, execution }: Run,
): Promise<FileValue> {
  // The clients of other platforms send the URL of an item as a plain string.
  const text = value.kind === 'inline' && value.blob.size < LONGEST_URL ? String(await value.blob.bytes()).trim() : '';
  const { folder, name = '' } = await receiveFolder(
    input,
    isRemote(text) && !/\s/.test(text) ? referenceTo(text) : value,
    execution,
  );
  const basename = safeName(name) || safeName(field.id);
  const location = newLocation(`${key}/${basename}`, 'input');
  store.add(location, folder);
  return { class: 'Directory', location, basename };
}
