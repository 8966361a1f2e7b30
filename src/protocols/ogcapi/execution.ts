import { isFinished, type Job } from '../../jobs/job.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { statusInfo } from './jobs.js';
import { type JsonRequest, readRequest } from './read-request.js';
import { sendResults } from './results.js';
import { sendJson } from './wire.js';

const LONGEST_WAIT_SECONDS = 300;

export async function executeProcess(exchange: Exchange, id: string): Promise<void> {
  // An unknown process is refused before its body is read.
  findProcess(exchange, id);
  await execute(exchange, await readRequest(exchange, id, await exchange.scratch.collect(exchange.body())));
}

/** Answers with the results or with a job, as `prefer` asks. */
export async function execute(
  exchange: Exchange,
  { request, presentation }: JsonRequest,
  prefer = String(exchange.request.headers.prefer ?? ''),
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
  sendJson(response, statusInfo(job, baseUrl), 201);
}

/** Where the job is kept, the standard wants a link to it. */
function sendEnded(job: Job, exchange: Exchange): Promise<void> {
  if (job.expires !== undefined)
    exchange.response.setHeader('link', `<${exchange.baseUrl}/ogcapi/jobs/${job.id}>; rel="monitor"`);
  return sendResults(job, exchange);
}
