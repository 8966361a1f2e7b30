import { markedEncoding } from '../common/text.js';
import { decodeBase64 } from '../formats/base64.js';
import { type Format, isBase64 } from '../formats/format.js';
import { inputFormat } from '../formats/negotiate.js';
import { hasTiffSignature } from '../formats/validator.js';
import { asPlainUtf8 } from '../formats/xml-text.js';
import { hasZipSignature } from '../formats/zip.js';
import { type InputDefinition, isComplex } from '../process/definition.js';
import type { DataBlob } from '../storage/blob.js';
import type { CheckedRequest } from './check-request.js';
import { type Step, schemaOf } from './context.js';
import { inputError } from './input-errors.js';
import type { InlineValue, ReferenceValue } from './request.js';
import { type ReadyValue, readSimpleValue } from './simple-values.js';

export type ReadyInputs = Map<InputDefinition, ReadyValue[]>;

/** Fetches, decodes and validates the values that are still pending. */
export async function resolveInputs(inputs: CheckedRequest['inputs'], step: Step): Promise<ReadyInputs> {
  const ready: ReadyInputs = new Map();
  for (const [input, values] of inputs) {
    const resolved: ReadyValue[] = [];
    try {
      for (const value of values) resolved.push('pending' in value ? await resolve(input, value.pending, step) : value);
    } catch (error) {
      throw inputError(input, error);
    }
    ready.set(input, resolved);
  }
  return ready;
}

async function resolve(input: InputDefinition, value: InlineValue | ReferenceValue, step: Step): Promise<ReadyValue> {
  const { scratch, signal } = step;
  const source =
    value.kind === 'reference'
      ? await step.fetcher.fetch(value, { inputTitle: input.title, scratch, signal })
      : { blob: value.blob };
  const format = isComplex(input.type) ? inputFormat(input, value) : undefined;
  const wasText = value.kind === 'inline' && value.form !== 'bytes';
  const encoded = await isEncoded(source.blob, format, isBase64(value), wasText);
  let blob = encoded ? await scratch.collect(decodeBase64(source.blob.chunks())) : source.blob;
  if (!format) return readSimpleValue(input, blob, step.limits);

  if (format.syntax === 'xml' || format.syntax === 'json') {
    const charset = /charset="?([\w-]+)/i.exec(source.contentType ?? '')?.[1] ?? (encoded ? undefined : value.encoding);
    // Characters cut from a request are UTF-8 by now, whatever their own declaration says.
    const encoding = wasText && !encoded ? 'utf-8' : markedEncoding(await blob.slice(0, 1024), textCharset(charset));
    blob = await asPlainUtf8(blob, scratch, encoding);
  }
  await step.validator.check(blob, format, schemaOf(step.definition, input), signal);
  return { blob };
}

/** A TIFF or a zip shows by its signature whether it is raw. Anything else is decoded only on the client's word. */
async function isEncoded(
  blob: DataBlob,
  format: Format | undefined,
  said: boolean,
  wasText: boolean,
): Promise<boolean> {
  if (format?.syntax !== 'binary') return said;
  const head = await blob.slice(0, 16);
  if (/^\s*(SUk[qr]|TU0A|UEsD)/.test(head.toString('latin1'))) return true;
  return (said || wasText) && !hasTiffSignature(head) && !hasZipSignature(head);
}

function textCharset(name: string | undefined): string | undefined {
  return name && !/^(binary|raw|8bit|(us-)?ascii)$/i.test(name) ? name : undefined;
}
