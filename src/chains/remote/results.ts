import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import { jsonOrNothing } from '../../common/json.js';
import { JsonText } from '../../common/json-text.js';
import type { Execution } from '../../execution/context.js';
import { readJsonInputs } from '../../execution/json/read-inputs.js';
import type { Answer } from '../../execution/references/answer.js';
import type { OutputValue } from '../../execution/request.js';
import { decodeBase64 } from '../../formats/base64.js';
import { isBase64, OCTET_STREAM } from '../../formats/format.js';
import { extensionFor } from '../../formats/media-types.js';
import { formatBoxText } from '../../process/bbox.js';
import { isComplex } from '../../process/description.js';
import type { RemoteCall } from './request.js';
import { withStatedCrs } from './stated-crs.js';

/** A document of results is held in memory, so more must come by reference. */
export const LARGEST_RESULTS = 64 * 1024 * 1024;

type Wanted = RemoteCall['outputs'][0];
type Found = Pick<OutputValue, 'blob' | 'box'> & { mimeType?: string };

/** The outputs in another server's answer. `withLogin` makes a link of it into the URL to fetch. */
export async function readResults(
  answer: Answer,
  { outputs }: RemoteCall,
  withLogin: (href: string, base: URL) => string,
  execution: Execution,
): Promise<OutputValue[]> {
  const members = await membersOf(answer.blob, answer.contentType);
  const values: OutputValue[] = [];
  for (const wanted of outputs) {
    const json = members?.get(wanted.id);
    // Some servers send a single output as it is, whatever they were asked.
    const isRaw = outputs.length === 1 && (!members || /geo\+json/.test(answer.contentType ?? ''));
    if (!json && !isRaw) {
      // No description says which outputs are optional. An answer that has only other members is something else.
      if (!members || (members.size && !outputs.some(({ id }) => members.has(id))))
        throw new DataError(`its results have no output ${quote(wanted.id)}`);
      execution.note(`Its results have no output ${quote(wanted.id)}.`);
      continue;
    }
    const found =
      json && !isRaw
        ? await read(wanted, json, (href) => withLogin(href, answer.url), execution)
        : { blob: answer.blob, mimeType: answer.contentType };
    const mimeType = isComplex(wanted.type) ? (found.mimeType ?? wanted.mimeType ?? OCTET_STREAM) : 'text/plain';
    const fileName = `${wanted.id.replace(/[^\w.-]/g, '_')}.${extensionFor(mimeType)}`;
    const syntax = isComplex(wanted.type) ? 'opaque' : undefined;
    values.push({
      ...found,
      id: wanted.id,
      type: wanted.type,
      fileName,
      mimeType,
      syntax,
      base64: false,
      byReference: !!syntax,
    });
  }
  return values;
}

async function membersOf(blob: DataBlob, contentType = ''): Promise<Map<string, JsonText> | undefined> {
  const text = /json/.test(contentType) ? String(await blob.bytes()).trim() : '';
  if (!text.startsWith('{') || !jsonOrNothing(text)) return undefined;
  const members = new JsonText(text).properties();
  // pygeoapi lists them, each with its id.
  const list = members.get('outputs');
  for (const item of list?.kind === 'array' ? list.parts() : []) {
    const [id, value] = ['id', 'value'].map((name) => item.properties().get(name));
    if (id && value && !members.has(id.content)) members.set(id.content, value);
  }
  return members;
}

/** An output has the forms that an input has. */
async function read(
  { id, type, mimeType }: Wanted,
  json: JsonText,
  resolve: (href: string) => string,
  execution: Execution,
): Promise<Found> {
  const { fetcher, scratch, signal, note } = execution;
  const isWhole = json.kind === 'array' && type !== 'bbox';
  if (isWhole) return { blob: new MemoryBlob(json.text), mimeType: 'application/json' };
  const inputs = [{ title: 'v', type, mimeType, maxOccurs: 1, takesFileName: false }];
  const value = readJsonInputs(new JsonText(`{"v":${json.text}}`), { inputs, maxValues: 1 })[0]?.value;
  if (value?.kind === 'bbox') return { box: value, blob: new MemoryBlob(formatBoxText(value)) };
  if (value?.kind === 'inline')
    return {
      blob: isBase64(value) ? await scratch.collect(decodeBase64(value.blob.chunks())) : value.blob,
      mimeType: value.mimeType,
    };
  if (value?.kind !== 'reference') throw new DataError(`its output ${quote(id)} has no value`);
  const wanted = { anything: !mimeType, types: [mimeType ?? OCTET_STREAM] };
  // It is another server's link, so it gets no right to this caller's results.
  const fetched = await fetcher.fetch(
    { ...value, href: resolve(value.href), headers: [] },
    { inputTitle: id, wanted, scratch, signal, note },
  );
  return { blob: await withStatedCrs(id, fetched, execution), mimeType: value.mimeType ?? fetched.contentType };
}
