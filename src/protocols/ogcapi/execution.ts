import { unescape as decodePercents } from 'node:querystring';
import { ServiceError } from '../../common/errors.js';
import { isFinished, type Job } from '../../jobs/job.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { bodyOf, type ExecutionReader } from '../http/nesting.js';
import { statusInfo } from './jobs.js';
import { isForm, readForm } from './read-form.js';
import { readQuery } from './read-query.js';
import { type JsonRequest, readCall, readRequest } from './read-request.js';
import { sendResults } from './results.js';
import { sendJson } from './wire.js';

const LONGEST_WAIT_SECONDS = 300;

export async function executeProcess(exchange: Exchange, id: string): Promise<void> {
  // An unknown process is refused before its body is read.
  findProcess(exchange, id);
  if (/[?&]response=(collection|landingPage)\b/.test(exchange.request.url))
    throw new ServiceError('invalidParameter', 'Results cannot be published as a collection.', 'response');
  const body = await exchange.scratch.collect(exchange.body());
  const read = (await isForm(exchange, body)) ? readForm : readRequest;
  await execute(exchange, await read(exchange, id, body));
}

export async function executeByQuery(exchange: Exchange, id: string): Promise<void> {
  const { request, response } = exchange;
  // Every description links to this address, and following a link must start nothing.
  if (!/\?./.test(request.url)) {
    response.setHeader('allow', 'POST');
    throw new ServiceError('operationNotSupported', 'This address takes POST, or GET with a query: ?INPUT=VALUE.');
  }
  const { body, prefer } = readQuery(findProcess(exchange, id), request.url);
  // Link checkers send HEAD, and must start nothing.
  if (request.method === 'HEAD') return void response.end();
  await execute(exchange, await readRequest(exchange, id, body), { prefer });
}

/** Reads a reference to `executeProcess` or `executeByQuery`. */
export const readExecution: ExecutionReader = async (path, url, reference, exchange) => {
  const name = /^\/ogcapi\/processes\/([^/]+)\/execution\/?$/i.exec(path)?.[1];
  if (!name) return undefined;
  const id = decodePercents(name);
  const isQuery = reference.method === 'GET' && url.search;
  const body = isQuery ? readQuery(findProcess(exchange, id), url.search).body : await bodyOf(reference, exchange);
  return body && (await readCall(exchange, id, body)).request;
};

/** Answers with the results or with a job, as `prefer` asks. `isDraft` is that of `statusInfo`. */
export async function execute(
  exchange: Exchange,
  { request, presentation }: JsonRequest,
  { prefer = String(exchange.request.headers.prefer ?? ''), isDraft }: { prefer?: string; isDraft?: boolean } = {},
): Promise<void> {
  const { response, services, client, baseUrl } = exchange;
  if (!/(^|[\s,;])respond-async\b/i.test(prefer))
    return sendEnded(await services.jobs.execute(request, presentation, exchange), exchange);

  const wait = Math.min(Number(/\bwait="?(\d+)/i.exec(prefer)?.[1] ?? 0), LONGEST_WAIT_SECONDS);
  const accepted = await services.jobs.submit(request, presentation, client);
  const job = wait ? await services.jobs.find(accepted.id, client, wait) : accepted;
  response.setHeader('preference-applied', isFinished(job) ? `wait=${wait}` : 'respond-async');
  if (isFinished(job)) return sendEnded(job, exchange);
  response.setHeader('location', `${baseUrl}/ogcapi/jobs/${job.id}`);
  sendJson(response, statusInfo(job, baseUrl, isDraft), 201);
}

/** Where the job is kept, the standard wants a link to it. */
function sendEnded(job: Job, exchange: Exchange): Promise<void> {
  if (job.expires !== undefined)
    exchange.response.setHeader('link', `<${exchange.baseUrl}/ogcapi/jobs/${job.id}>; rel="monitor"`);
  return sendResults(job, exchange);
}
