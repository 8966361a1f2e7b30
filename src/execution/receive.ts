import { FileBlob } from '../blob/blob.js';
import { markedEncoding } from '../common/text.js';
import { decodeBase64 } from '../formats/base64.js';
import { showsBase64 } from '../formats/detect.js';
import { charsetIn, isBase64 } from '../formats/format.js';
import { type InputDescription, isComplex } from '../process/description.js';
import { offeredFormats } from '../process/offers.js';
import type { Execution } from './context.js';
import { examineInline } from './inline-values.js';
import { type Fetched, isCharset } from './references/answer.js';
import type { PendingValue } from './request.js';
import { asStated, wantedBy } from './wanted.js';

/** A value's bytes, free of base64, and the encoding of its text where that is known. */
export interface Received extends Fetched {
  encoding?: string;
}

export async function receive(input: InputDescription, value: PendingValue, execution: Execution): Promise<Received> {
  const { scratch, note } = execution;
  const source = await sourceOf(input, value, execution);
  const isUnmarkedBase64 =
    value.kind === 'inline' && (await examineInline(asStated(input, value), { ...value, blob: source.blob }, note));
  // Binary formats show whether they are in base64. All else is decoded only if the client says so.
  const takesBinary = isComplex(input.type) && offeredFormats(input).some(({ syntax }) => syntax === 'binary');
  const encoded =
    (takesBinary ? showsBase64(await source.blob.slice(0, 256)) : undefined) ?? (isBase64(value) || isUnmarkedBase64);
  const blob = encoded ? await scratch.collect(decodeBase64(source.blob.chunks())) : source.blob;

  // Characters cut from a request are UTF-8 by now, whatever their own declaration says.
  if (value.kind === 'inline' && value.form !== 'bytes' && !encoded) return { ...source, blob, encoding: 'utf-8' };
  const said = [charsetIn(value.mimeType), value.encoding, charsetIn(source.contentType)];
  const charset = said.find(isCharset);
  return { ...source, blob, encoding: markedEncoding(await blob.slice(0, 1024), charset) };
}

async function sourceOf(input: InputDescription, value: PendingValue, execution: Execution): Promise<Fetched> {
  const { fetcher, owner, scratch, signal, note } = execution;
  if (value.kind === 'reference')
    return fetcher.fetch(value, {
      inputTitle: input.title,
      wanted: wantedBy(input, value),
      owner,
      scratch,
      signal,
      note,
    });
  // A subprocess cannot read from a remote store, and would be sent the whole blob through this process's memory.
  const staysPut = value.blob instanceof FileBlob || input.type === 'file';
  return { blob: staysPut ? value.blob : await scratch.adopt(value.blob), fileName: value.fileName, ...value.origin };
}
