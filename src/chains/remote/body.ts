import type { DataBlob } from '../../blob/blob.js';
import { decodeChunks } from '../../common/text.js';
import { jsonBox, jsonString, typed } from '../../execution/json/values.js';
import { encodeBase64 } from '../../formats/base64.js';
import { isTextType, OCTET_STREAM } from '../../formats/format.js';
import { classifyText } from '../../formats/xml-text.js';
import { parseBoxText } from '../../process/bbox.js';
import { isComplex } from '../../process/description.js';
import { readLiteral } from '../../process/literal.js';
import type { RemoteCall } from './request.js';

type Pieces = AsyncGenerator<string | Buffer>;
type CheckJson = (blob: DataBlob) => Promise<unknown>;

/** The JSON of an execution on another server. */
export async function* executionBody(
  { inputs, outputs }: RemoteCall,
  values: DataBlob[],
  checkJson: CheckJson,
): Pieces {
  const wanted = outputs.map(({ id, mimeType, byReference }) => [
    id,
    { format: mimeType && { mediaType: mimeType }, transmissionMode: byReference ? 'reference' : 'value' },
  ]);
  yield `{"response":"document","outputs":${JSON.stringify(Object.fromEntries(wanted))},"inputs":{`;
  for (const [place, id] of [...new Set(inputs.map((input) => input.id))].entries()) {
    const own = [...inputs.entries()].filter(([, input]) => input.id === id);
    const isList = own.length > 1 || own[0]?.[1].isList;
    yield `${place ? ',' : ''}${JSON.stringify(id)}:${isList ? '[' : ''}`;
    for (const [count, [index, input]] of own.entries()) {
      if (count) yield ',';
      yield* valueJson(input, values[index] as DataBlob, checkJson);
    }
    if (isList) yield ']';
  }
  yield '}}';
}

async function* valueJson(
  { id, type, mimeType = OCTET_STREAM }: RemoteCall['inputs'][0],
  blob: DataBlob,
  checkJson: CheckJson,
): Pieces {
  if (!type) return yield* blob.chunks();
  if (type === 'string') return yield* jsonString(decodeChunks(blob.chunks()));
  if (type === 'bbox') return yield JSON.stringify(jsonBox(parseBoxText(String(await blob.bytes()))));
  if (!isComplex(type))
    return yield JSON.stringify(
      typed(type, readLiteral({ title: id, type, optional: false }, String(await blob.bytes()))),
    );
  const isJson = /[/+]json\b/.test(mimeType) && /^\s*[[{]/.test(String(await blob.slice(0, 256)));
  const isText = isJson || (isTextType(mimeType) && (await classifyText(blob.chunks())) !== 'binary');
  yield `${JSON.stringify({ mediaType: mimeType, encoding: isText ? undefined : 'base64' }).slice(0, -1)},"value":`;
  // Data that is not one JSON value could otherwise add members of its own to the request.
  if (isJson) await checkJson(blob);
  yield* isJson
    ? decodeChunks(blob.chunks())
    : jsonString(isText ? decodeChunks(blob.chunks()) : encodeBase64(blob.chunks()));
  yield '}';
}
