import { lookup } from 'mime-types';
import type { DataBlob } from '../blob/blob.js';
import { DataError } from '../common/errors.js';
import { decodeChunks } from '../common/text.js';
import { CRS84, parseCrs } from '../formats/crs.js';
import { detectFormat } from '../formats/detect.js';
import type { DocumentFacts } from '../formats/format.js';
import { namingTheFile } from '../formats/identify.js';
import { isSameType, signatureOf, typeShown } from '../formats/media-types.js';
import { asPlainUtf8 } from '../formats/xml-text.js';
import { type InputBinding, isContainer } from '../process/definition.js';
import { type InputDescription, isComplex, isDirectory } from '../process/description.js';
import { offeredFormats, ownFormat } from '../process/offers.js';
import { type Execution, schemaOf } from './context.js';
import { callersName } from './file-names.js';
import { inputError } from './input-errors.js';
import { inputFormat } from './negotiate.js';
import { type Received, receive } from './receive.js';
import type { PendingValue } from './request.js';
import {
  type CheckedValue,
  type FileFacts,
  type ReadyInputs,
  type ReadyValue,
  readSimpleValue,
} from './simple-values.js';

/** Fetches, decodes, validates and converts the values that are still pending. */
export async function resolveInputs<Input extends InputDescription>(
  inputs: Map<Input, CheckedValue[]>,
  execution: Execution,
): Promise<ReadyInputs<Input>> {
  const ready: ReadyInputs<Input> = new Map();
  for (const [input, values] of inputs) {
    const resolved: ReadyValue[] = [];
    try {
      for (const value of values)
        resolved.push('pending' in value ? await resolve(input, value.pending, execution) : value);
    } catch (error) {
      throw inputError(input, error);
    }
    ready.set(input, resolved);
  }
  return ready;
}

async function resolve(
  input: InputDescription & Partial<InputBinding>,
  value: PendingValue,
  execution: Execution,
): Promise<ReadyValue> {
  const received = await receive(input, value, execution);
  const { blob, encoding } = received;
  const { fileName, isOwnResult } = received;
  const facts = { href: value.kind === 'reference' ? value.href : value.origin?.href, fileName, isOwnResult };
  if (input.type === 'file')
    return { blob, ...facts, crs: received.crs, mimeType: await listedTypeOf(input, value, { ...received, ...facts }) };
  // It is checked as it is unpacked.
  if (isDirectory(input)) return { blob, ...facts };
  if (isComplex(input.type)) {
    const document = await inOwnFormat(input, value, received, execution);
    return input.asText
      ? readSimpleValue({ ...input, type: 'string' }, document, execution.limits)
      : { blob: document, ...facts };
  }
  // A fetched string is a text file in some encoding. One in the request is kept byte for byte.
  const isTextFile = encoding && value.kind === 'reference';
  const text = isTextFile ? await execution.scratch.collect(decodeChunks(blob.chunks(), () => encoding)) : blob;
  return readSimpleValue(input, text, execution.limits);
}

/** Which of a list of media types a file has: by its first bytes, the caller's word, its server's, or its name. */
async function listedTypeOf(
  input: InputDescription,
  value: PendingValue,
  file: Received & FileFacts,
): Promise<string | undefined> {
  const { mimeTypes } = input;
  if (!mimeTypes) return undefined;
  const stated = [value.mimeType, file.contentType, lookup(callersName(file))].map(
    (said) => said && mimeTypes.find((each) => isSameType(each, said)),
  );
  // Only the start is looked at, since a text may quote what another type starts with.
  const shown = typeShown(await file.blob.slice(0, 16), mimeTypes);
  return (
    shown ??
    (stated.find(Boolean) || mimeTypes.find((each) => !signatureOf(each)) || inputFormat(input, value).mimeTypes[0])
  );
}

async function inOwnFormat(
  input: InputDescription,
  value: PendingValue,
  received: Received,
  execution: Execution,
): Promise<DataBlob> {
  const { scratch, signal, validator, note, definition } = execution;
  const own = ownFormat(input);
  const schema = schemaOf(definition, input);
  const format = await detectFormat(received.blob, offeredFormats(input), inputFormat(input, value));
  const isOwn = format.name === own.name;
  // A CRS that came with the data counts only where it can be acted on, and says more than GeoJSON does by itself.
  const statedCrs =
    own.write?.vector && received.crs && parseCrs(received.crs).code !== CRS84 ? received.crs : undefined;
  const forProgram = (blob: DataBlob, facts: DocumentFacts): Promise<DataBlob> | DataBlob =>
    (isContainer(definition) && own.program?.normalize?.(blob, scratch, facts)) || blob;
  try {
    const blob =
      format.syntax === 'binary' ? received.blob : await asPlainUtf8(received.blob, scratch, received.encoding);
    const facts = await validator.check(blob, format, isOwn ? schema : undefined, signal);
    const hasOtherCrs = statedCrs && format.syntax === 'json' && !facts.namesCrs;
    if (isOwn && !facts.needsConversion && !hasOtherCrs && !own.program?.tidy) {
      for (const warning of facts.warnings ?? []) note(`"${input.title}": ${warning}`);
      return await forProgram(blob, facts);
    }
    const context = { name: input.title, scratch, signal, note, statedCrs };
    const converted = await execution.converter.convert(blob, format, own, context);
    if (schema) await validator.check(converted, own, schema, signal);
    return await forProgram(converted, {});
  } catch (error) {
    throw error instanceof DataError ? await namingTheFile(error, received.blob, format, offeredFormats(input)) : error;
  }
}
