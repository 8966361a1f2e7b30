import { withoutLogin } from '../../common/urls.js';
import { inputsObject, jsonBox } from '../../execution/json/values.js';
import type { ExecuteRequest, InputValue, RequestedOutput } from '../../execution/request.js';
import { isBase64 } from '../../formats/format.js';
import { type InputDescription, isComplex } from '../../process/description.js';
import type { Exchange } from '../http/exchange.js';

/** A request as it can be posted again. A reference's headers, which may be secrets, are left out. */
export async function requestJson(
  { processId, inputs, outputs }: ExecuteRequest,
  exchange: Exchange,
): Promise<{ inputs: object; outputs: object }> {
  const described = exchange.services.catalogue.lookUp(processId)?.input;
  const values: [string, unknown][] = [];
  for (const { id, value } of inputs)
    values.push([
      id,
      await inputJson(
        value,
        exchange,
        described?.find(({ title }) => title === id),
      ),
    ]);
  return { inputs: inputsObject(values), outputs: Object.fromEntries(outputs.map(outputJson)) };
}

export function processUrl(title: string, { baseUrl, services }: Exchange): string {
  return `${baseUrl}/ogcapi/processes/${encodeURIComponent(services.catalogue.publishedId({ title }))}`;
}

async function inputJson(value: InputValue, exchange: Exchange, input?: InputDescription): Promise<unknown> {
  if (value.kind === 'parameter') return { $input: value.title };
  if (value.kind === 'bbox') return jsonBox(value, input?.axisOrder);
  if (value.kind === 'reference')
    return value.collection
      ? { collection: value.href, ...value.collection }
      : { href: value.href, type: value.mimeType };
  if (value.kind === 'process') {
    const title = exchange.services.catalogue.lookUp(value.process)?.title ?? value.process;
    const process = value.isRemote ? withoutLogin(value.process) : processUrl(title, exchange);
    return { process, ...(await requestJson({ ...value, processId: value.process }, exchange)) };
  }
  const bytes = await value.blob.bytes();
  if (value.form === 'json') return JSON.parse(String(bytes));
  if (input && !isComplex(input.type) && !isBase64(value)) return String(bytes);
  const { mimeType: mediaType, fileName } = value;
  return { value: bytes.toString(isBase64(value) ? 'utf8' : 'base64'), mediaType, fileName, encoding: 'base64' };
}

function outputJson({ id, mimeType, schema, byReference }: RequestedOutput): [string, object] {
  const format = mimeType && { mediaType: mimeType, schema };
  return [id, { format, transmissionMode: byReference ? 'reference' : 'value' }];
}
