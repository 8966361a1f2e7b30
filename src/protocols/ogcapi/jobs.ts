import { ServiceError } from '../../common/errors.js';
import { type Job, layersOf } from '../../jobs/job.js';
import type { JobFilter, JobStatus } from '../../storage/job-store.js';
import type { Exchange } from '../http/exchange.js';
import { SANDBOX_HEADERS, sendBytes } from '../http/send.js';
import { badParameter, intervalOf, JOBS_PER_PAGE, limitOf, pageLinks, parametersOf, wholeNumber } from './paging.js';
import { resultsType } from './results.js';
import { collectionPath, exceptionOf, link, OGC_REL, PROV_TYPE, sendJson } from './wire.js';
import { processUrl, requestJson } from './write-request.js';

export const STATUS_WORDS: Record<JobStatus, string> = {
  created: 'created',
  accepted: 'accepted',
  running: 'running',
  succeeded: 'successful',
  failed: 'failed',
  dismissed: 'dismissed',
};

const time = (milliseconds?: number): string | undefined =>
  milliseconds === undefined ? undefined : new Date(milliseconds).toISOString();

export function timesOf({ created, started, finished }: Pick<Job, 'created' | 'started' | 'finished'>): object {
  return { created: time(created), started: time(started), finished: time(finished) };
}

/**
 * Some clients follow the results' link at once, so it appears only when they are there. `isDraft` adds the members that
 * are newer than version 1.0.
 */
export function statusInfo(job: Job, baseUrl: string, isDraft = job.status === 'created'): object {
  const { id, status, fault } = job;
  const path = `/jobs/${id}`;
  const links = [
    link(baseUrl, path, 'self'),
    link(baseUrl, path, 'monitor'),
    link(baseUrl, `${path}/log`, 'log', 'The log', 'text/plain'),
  ];
  if (job.steps) links.push(link(baseUrl, `${path}/steps`, 'steps', 'The steps'));
  if (status === 'created') links.push(link(baseUrl, `${path}/definition`, 'describedby', 'The request'));
  if (status === 'succeeded') {
    links.unshift({ ...link(baseUrl, `${path}/results`, `${OGC_REL}results`, 'The results'), type: resultsType(job) });
    links.push(link(baseUrl, `${path}/prov`, 'https://www.w3.org/ns/prov', 'The provenance', PROV_TYPE));
    for (const layer of layersOf(job)) links.push(link(baseUrl, collectionPath(layer), 'collection', layer.output));
  }
  return {
    ...(isDraft && { id, processingEntityType: 'ogc-api-processes' }),
    ...{ type: 'process', processID: job.publishedId, jobID: id, status: STATUS_WORDS[status] },
    ...{ message: fault?.message ?? job.message, messages: job.messages, fault: fault && exceptionOf(fault) },
    ...timesOf(job),
    updated: time(job.updated),
    expires: time(job.expires),
    progress: status === 'succeeded' ? 100 : job.percent,
    links: status === 'dismissed' ? [link(baseUrl, '/jobs', 'up')] : links,
  };
}

/** A job's id gives access to its results, so only a caller who is known, or is on this machine, may list them. */
export function mayListJobs({ client, services, request }: Exchange): boolean {
  return client.owner !== undefined || services.originPolicy.isLocalOnly(request);
}

export async function listJobs(exchange: Exchange): Promise<void> {
  const refusal = 'The job list needs a token, since this server can be reached from other machines.';
  if (!mayListJobs(exchange)) throw new ServiceError('forbidden', refusal);
  const filter = readFilter(exchange);
  const found = await exchange.services.jobs.list({ ...filter, limit: filter.limit + 1 });
  const last = found[filter.limit] && found[filter.limit - 1];
  const links = pageLinks(exchange, '/jobs', { next: last && { after: `${last.created}_${last.id}` } });
  const jobs = found.slice(0, filter.limit).map((job) => statusInfo(job, exchange.baseUrl));
  sendJson(exchange.response, { jobs, links });
}

function readFilter(exchange: Exchange): JobFilter {
  const parameters = parametersOf(exchange);
  const list = (name: string): string[] | undefined =>
    parameters.has(name) ? parameters.getAll(name).flatMap((value) => value.split(',')) : undefined;
  const statusOf = (word: string): JobStatus => {
    const status = Object.entries(STATUS_WORDS).find(([, known]) => known === word)?.[0];
    if (!status) throw badParameter('status', Object.values(STATUS_WORDS).join(', '), word);
    return status as JobStatus;
  };
  const [createdFrom, createdTo] = intervalOf(parameters);
  const after = parameters.get('after');
  const [, created, id] = /^(\d{1,15})_([\w-]+)$/.exec(after ?? '') ?? [];
  if (after !== null && !id) throw badParameter('after', "the value of a next link's", after);
  const milliseconds = (name: string): number | undefined =>
    parameters.has(name) ? (wholeNumber(parameters, name, 0) as number) * 1000 : undefined;
  return {
    owner: exchange.client.owner,
    processes: list('processID')?.map((name) => exchange.services.catalogue.lookUp(name)?.title ?? name),
    statuses:
      list('type')?.includes('process') === false
        ? []
        : (list('status')?.map(statusOf) ?? ['accepted', 'running', 'succeeded', 'failed']),
    createdFrom,
    createdTo,
    minDuration: milliseconds('minDuration'),
    maxDuration: milliseconds('maxDuration'),
    after: id ? { created: Number(created), id } : undefined,
    limit: limitOf(parameters, JOBS_PER_PAGE),
  };
}

export const jobOf = ({ services, client }: Exchange, id: string): Promise<Job> => services.jobs.find(id, client, 0);

export async function showJob(exchange: Exchange, id: string): Promise<void> {
  sendJson(exchange.response, statusInfo(await jobOf(exchange, id), exchange.baseUrl));
}

export async function dismissJob({ services, client, response, baseUrl }: Exchange, id: string): Promise<void> {
  sendJson(response, statusInfo(await services.jobs.dismiss(id, client), baseUrl));
}

export async function showLog(exchange: Exchange, id: string): Promise<void> {
  await jobOf(exchange, id);
  exchange.response.set(SANDBOX_HEADERS);
  sendBytes(exchange.response, 200, 'text/plain; charset=UTF-8', await exchange.services.jobs.logOf(id));
}

export async function showProvenance(exchange: Exchange, id: string): Promise<void> {
  const job = await jobOf(exchange, id);
  const { publishedId: processID, processVersion, provenance } = job;
  sendJson(exchange.response, { jobID: id, processID, processVersion, ...timesOf(job), ...provenance });
}

export async function showRequest(exchange: Exchange, id: string): Promise<void> {
  sendJson(exchange.response, await keptRequest(await jobOf(exchange, id), exchange));
}

/** The request with its process, as it can be posted to /jobs. */
export async function showDefinition(exchange: Exchange, id: string): Promise<void> {
  const job = await jobOf(exchange, id);
  const process = processUrl(job.process, exchange);
  const request = await keptRequest(job, exchange);
  sendJson(exchange.response, { entity: process, process, ...request, response: job.raw ? 'raw' : 'document' });
}

async function keptRequest(job: Job, exchange: Exchange): Promise<object> {
  const request = job.smallRequest ? await exchange.services.jobs.requestOf(job.id) : undefined;
  const reason = job.parentId ? "A child job's inputs are not kept." : "This job's inputs were too large to be kept.";
  if (!request) throw new ServiceError('notFound', reason);
  return requestJson({ ...request, processId: job.process }, exchange);
}
