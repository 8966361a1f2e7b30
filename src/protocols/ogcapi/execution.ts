import type { ExecuteRequest, RequestedOutput } from '../../execution/request.js';
import { isFinished, type Job } from '../../jobs/job.js';
import { type Description, isComplex } from '../../process/description.js';
import { offeredFormats } from '../../process/offers.js';
import { composed } from '../../process/words.js';
import { receiveBlob, sendBlob } from '../../subprocess/messages.js';
import { unreadable } from '../errors.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { mediaTypeOf, takesFileName } from './describe.js';
import { statusInfo } from './jobs.js';
import { type ExecuteBody, readExecute } from './read-execute.js';
import { sendResults } from './results.js';
import { sendJson } from './wire.js';

/** Up to this size, reading here is faster than calling a subprocess. */
const SMALL_BODY = 64 * 1024;
const LONGEST_WAIT_SECONDS = 300;

export async function executeProcess(exchange: Exchange, id: string): Promise<void> {
  const { request: incoming, response, services, client, baseUrl } = exchange;
  const definition = findProcess(exchange, id);
  const { inputs, outputs, raw, callbacks } = await readBody(exchange, definition);
  const wanted = outputs.length ? outputs : definition.output.map(({ title }) => ({ id: title, byReference: false }));
  const request: ExecuteRequest = {
    processId: id,
    inputs: inputs.map(({ id, value }) => ({
      id,
      value: value.kind === 'inline' ? { ...value, blob: receiveBlob(value.blob) } : value,
    })),
    outputs: wanted.map((asked) => withMediaType(asked, definition)),
  };
  const presentation = { raw, lineage: false, multipart: true, subscriber: callbacks && { ...callbacks, baseUrl } };
  const prefer = String(incoming.headers.prefer ?? '');
  if (!/(^|[\s,;])respond-async\b/i.test(prefer))
    return sendEnded(await services.jobs.execute(request, presentation, exchange), exchange);

  const wait = Math.min(Number(/\bwait="?(\d+)/i.exec(prefer)?.[1] ?? 0), LONGEST_WAIT_SECONDS);
  const accepted = await services.jobs.submit(request, presentation, client);
  const job = wait ? await services.jobs.find(accepted.id, client, wait) : accepted;
  response.setHeader('preference-applied', isFinished(job) ? `wait=${wait}` : 'respond-async');
  if (isFinished(job)) return sendEnded(job, exchange);
  response.setHeader('location', `${baseUrl}/ogcapi/jobs/${job.id}`);
  sendJson(response, statusInfo(job, baseUrl), 201);
}

/** Where the job is kept, the standard wants a link to it. */
function sendEnded(job: Job, exchange: Exchange): Promise<void> {
  if (job.expires !== undefined)
    exchange.response.setHeader('link', `<${exchange.baseUrl}/ogcapi/jobs/${job.id}>; rel="monitor"`);
  return sendResults(job, exchange);
}

async function readBody(exchange: Exchange, definition: Description): Promise<ExecuteBody> {
  const { scratch, services } = exchange;
  const { maxDepth, maxValues } = services.settings;
  const body = await scratch.collect(exchange.body());
  const inputs = definition.input.map((input) => {
    const { title, type, maxOccurs, mimeType, mimeTypes } = input;
    return { title, type, maxOccurs, mimeType, mimeTypes, takesFileName: takesFileName(input) };
  });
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
  if (!output || !isComplex(output.type) || asked.mimeType || asked.schema) return asked;
  return { ...asked, mimeType: mediaTypeOf(offeredFormats(output)[0]) };
}
