import type { DataBlob } from '../../blob/blob.js';
import { type JsonCall, NestedReader } from '../../chains/read-nested.js';
import { type KnownInput, knownInputs } from '../../execution/json/read-inputs.js';
import type { ExecuteRequest, RequestedOutput } from '../../execution/request.js';
import type { Presentation } from '../../jobs/job.js';
import { type Description, isComplex } from '../../process/description.js';
import { offeredFormats } from '../../process/offers.js';
import { asCalled } from '../../process/process-index.js';
import { composed } from '../../process/words.js';
import { receiveBlob, sendBlob } from '../../subprocess/messages.js';
import { unreadable } from '../errors.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { depthOf, ownAddresses, withOwnExecutions } from '../http/nesting.js';
import { mediaTypeOf } from './describe.js';
import { type ExecuteBody, readExecute } from './read-execute.js';

/** Up to this size, reading here is faster than calling a subprocess. */
const SMALL_BODY = 64 * 1024;

export interface JsonRequest extends Pick<ExecuteBody, 'members' | 'status'> {
  request: ExecuteRequest;
  presentation: Presentation;
}

/** The execution of the process `id` that a JSON body asks for, with all that is nested in it. */
export async function readRequest(exchange: Exchange, id: string, body: DataBlob): Promise<JsonRequest> {
  const call = await readCall(exchange, id, body);
  return { ...call, request: await withOwnExecutions(call.request, exchange) };
}

/** The same, but references to this server's executions are left as they are. */
export async function readCall(exchange: Exchange, id: string, body: DataBlob): Promise<JsonRequest> {
  const { services, baseUrl } = exchange;
  const definition = findProcess(exchange, id);
  const read = async (json: DataBlob, inputs?: KnownInput[]): Promise<JsonCall & Omit<ExecuteBody, 'inputs'>> => {
    const sent = await readBody(exchange, json, inputs);
    const received = sent.inputs.map(({ id: title, value }) => ({
      id: title,
      value: 'blob' in value ? { ...value, blob: receiveBlob(value.blob) } : value,
    }));
    return { ...sent, inputs: received };
  };
  const { inputs, outputs, raw, callbacks, members, status } = await read(body, knownInputs(definition));
  const baseUrls = inputs.some(({ value }) => value.kind === 'nested') ? ownAddresses(exchange) : [];
  const nested = new NestedReader({
    baseUrls,
    limits: services.settings,
    read,
    find: (name) => findProcess(exchange, name),
  });
  // What a folder is given as, and how, depends on whether it turns out to have a STAC catalogue.
  const all = definition.output.map(({ title, stac }) => ({ id: title, byReference: stac ? undefined : false }));
  const wanted = outputs.length ? outputs : all;
  const request = {
    processId: id,
    inputs: await nested.inputs(inputs),
    outputs: wanted.map((asked) => withMediaType(asked, asCalled(definition, id))),
    depth: depthOf(exchange),
  };
  const presentation = { raw, lineage: false, multipart: true, subscriber: callbacks && { ...callbacks, baseUrl } };
  return { request, presentation, members, status };
}

/** Without `inputs`, their values are kept as JSON. */
export async function readBody(
  { scratch, services }: Exchange,
  body: DataBlob,
  inputs?: KnownInput[],
): Promise<ExecuteBody> {
  const { maxDepth, maxValues } = services.settings;
  const isSmall = body.size <= SMALL_BODY;
  // A small body's values stay in memory, so they need no folder.
  const folder = isSmall ? '' : await scratch.newPath();
  const task = { body: await sendBlob(body), inputs, maxDepth, maxValues, folder };
  return (isSmall ? readExecute(task) : services.jsonReaders.run(task)).catch((error) =>
    unreadable(error, error.locator),
  );
}

/** A client that does not choose gets the default format under the media type that the description gave it. */
function withMediaType(asked: RequestedOutput, { output: outputs }: Description): RequestedOutput {
  const output = outputs.find(({ title }) => title === composed(asked.id));
  if (!output || !isComplex(output.type) || output.stac || asked.mimeType || asked.schema) return asked;
  return { ...asked, mimeType: mediaTypeOf(offeredFormats(output)[0]) };
}
