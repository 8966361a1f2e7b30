import type { DataBlob } from '../../blob/blob.js';
import { locate } from '../../chains/read-nested.js';
import { quote, ServiceError } from '../../common/errors.js';
import { withoutLogin } from '../../common/urls.js';
import { essenceOf } from '../../formats/format.js';
import { checkHeld } from '../../jobs/held-jobs.js';
import { invalid } from '../errors.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { ownAddresses } from '../http/nesting.js';
import { execute } from './execution.js';
import { jobOf, statusInfo } from './jobs.js';
import { readBody, readRequest } from './read-request.js';
import { JSON_TYPE, sendJson } from './wire.js';

const BODY_TYPES = [JSON_TYPE, 'application/ogcexec+json'];
/** The standard's schema of an execution, in any of the places where it is published. */
const EXECUTE_SCHEMA = /ogcapi[-/]processes\/.*\/execute(-workflows)?\.(yaml|json)\W*$/;
const PREFERS_HELD = /(^|[\s,;])status\s*=\s*"?created?\b/i;

/** Runs a job as Part 1 does, unless the caller wants it held. */
export async function createJob(exchange: Exchange): Promise<void> {
  const { request, response, services, client, baseUrl } = exchange;
  const { body, process } = await receive(exchange);
  if (process === undefined)
    throw new ServiceError('missingParameter', 'The request lacks "process": the id or URL of a process.', 'process');
  const read = await readRequest(exchange, process, body);
  const isPreferred = PREFERS_HELD.test(String(request.headers.prefer));
  if (!holds(read.status) && !isPreferred) return execute(exchange, read, { isDraft: true });

  const job = await services.jobs.held.create(read.request, read.presentation, client);
  if (isPreferred) response.setHeader('preference-applied', 'status="created"');
  response.setHeader('location', `${baseUrl}/ogcapi/jobs/${job.id}`);
  sendJson(response, statusInfo(job, baseUrl), 201);
}

/** Each member of the body replaces that of the held job's request. */
export async function changeJob(exchange: Exchange, id: string): Promise<void> {
  const { response, services, client, baseUrl } = exchange;
  const job = await jobOf(exchange, id);
  checkHeld(job);
  const { body, process = job.process } = await receive(exchange);
  const { request, presentation, members, status } = await readRequest(exchange, process, body);
  if (status !== undefined && !holds(status))
    throw invalid('status', `A job is started by a POST to ${baseUrl}/ogcapi/jobs/${id}/results.`);
  const isOther = findProcess(exchange, process).title !== job.process;
  // What is a secret to one process may be plain text to another.
  if (isOther && !members.includes('inputs'))
    throw new ServiceError('missingParameter', 'With another "process", give its "inputs" too.', 'inputs');
  const changes = {
    request: {
      ...(members.includes('inputs') && { inputs: request.inputs }),
      ...(members.includes('outputs') && { outputs: request.outputs }),
      ...(isOther && request),
    },
    presentation: {
      ...(members.includes('response') && { raw: presentation.raw }),
      ...(members.includes('subscriber') && { subscriber: presentation.subscriber }),
    },
  };
  sendJson(response, statusInfo(await services.jobs.held.change(job, changes, client), baseUrl));
}

export async function startJob(exchange: Exchange, id: string): Promise<void> {
  const { response, services, client, baseUrl } = exchange;
  sendJson(response, statusInfo(await services.jobs.held.start(await jobOf(exchange, id), client), baseUrl, true));
}

/** A misspelt status must not run a job that was meant to wait. */
function holds(status = 'accepted'): boolean {
  if (['create', 'created', 'accepted'].includes(status)) return status !== 'accepted';
  throw invalid('status', `Expected created or accepted as "status", found ${quote(status)}.`);
}

/** The body, and the identifier of the process that it names. */
async function receive(exchange: Exchange): Promise<{ body: DataBlob; process?: string }> {
  const { 'content-type': type = JSON_TYPE, 'content-schema': schema } = exchange.request.headers;
  if (!BODY_TYPES.includes(essenceOf(type)))
    throw new ServiceError('unsupportedJobType', `A job is sent as ${JSON_TYPE}, not as ${quote(type)}.`);
  if (schema && !EXECUTE_SCHEMA.test(String(schema))) {
    const message = `The Content-Schema ${quote(String(schema))} is unknown. A job follows execute.yaml of OGC API - Processes.`;
    throw new ServiceError('unsupportedSchema', message);
  }
  const body = await exchange.scratch.collect(exchange.body());
  const { process } = await readBody(exchange, body);
  if (process === undefined) return { body };
  const place = locate(process, ownAddresses(exchange));
  if ('identifier' in place) return { body, process: place.identifier };
  const message = `The process ${quote(withoutLogin(place.url))} is another server's. Only a nested process may be.`;
  throw invalid('process', message);
}
