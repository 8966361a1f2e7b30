import { parse as parseDisposition } from 'content-disposition';
import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import { takesFileName } from '../../execution/json/read-inputs.js';
import { inline, type RequestedInput } from '../../execution/request.js';
import { essenceOf, OCTET_STREAM } from '../../formats/format.js';
import { type Part, partsOf } from '../../formats/multipart.js';
import type { Description } from '../../process/description.js';
import { composed } from '../../process/words.js';
import { unreadable } from '../errors.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { type JsonRequest, readRequest } from './read-request.js';

export const FORM_TYPE = 'multipart/form-data';
/** No input can have this name. */
export const JSON_PART = '$request';

/** JSON is taken under any media type, and so under this one too. */
export async function isForm({ request }: Exchange, body: DataBlob): Promise<boolean> {
  return (
    essenceOf(request.headers['content-type'] ?? '') === FORM_TYPE && !/^\s*\{/.test(String(await body.slice(0, 64)))
  );
}

/** Reads an execution whose values are the parts of a form. They need no base64, and so never stand in memory. */
export async function readForm(exchange: Exchange, id: string, body: DataBlob): Promise<JsonRequest> {
  const { json, inputs } = await split(exchange, findProcess(exchange, id), body).catch((error) =>
    unreadable(error, 'request'),
  );
  const read = await readRequest(exchange, id, json ?? new MemoryBlob('{}'));
  return { ...read, request: { ...read.request, inputs: [...read.request.inputs, ...inputs] } };
}

async function split(
  { request, scratch, services }: Exchange,
  definition: Description,
  body: DataBlob,
): Promise<{ json?: DataBlob; inputs: RequestedInput[] }> {
  let json: DataBlob | undefined;
  const inputs: RequestedInput[] = [];
  for (const part of await partsOf(body, request.headers['content-type'] ?? '', 'body', services.settings.maxValues)) {
    const { name, fileName } = namesOf(part);
    const { 'content-transfer-encoding': encoding = 'binary', 'content-type': type } = part.headers;
    if (!/^(binary|[78]bit)$/i.test(encoding))
      throw new DataError(`its part ${quote(name)} has the encoding ${quote(encoding)}; send the bytes as they are`);
    if (name === JSON_PART && json) throw new DataError(`it has two parts named "${JSON_PART}"`);
    const blob = await scratch.collect(body.chunks(part.start, part.end));
    // Clients give this type to every file that they do not know.
    const mimeType = part.type === OCTET_STREAM ? undefined : type;
    // As in JSON, so that the job's request can be posted again.
    const isNamed = definition.input.some((input) => input.title === composed(name) && takesFileName(input));
    if (name === JSON_PART) json = blob;
    else
      inputs.push({
        id: name,
        value: { ...inline('bytes', blob), mimeType, fileName: isNamed ? fileName : undefined },
      });
  }
  return { json, inputs };
}

/** A form has its names in UTF-8. */
function namesOf({ headers }: Part): { name: string; fileName?: string } {
  const disposition = Buffer.from(headers['content-disposition'] ?? '', 'latin1').toString();
  const { name, filename } = parseDisposition(disposition, { multipart: true }).parameters;
  if (!name) throw new DataError('one of its parts has no name in a Content-Disposition');
  return { name, fileName: filename || undefined };
}
